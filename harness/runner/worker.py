"""A worker process: tasks come on standard input and answers leave on standard output.

When its input closes it exits at once, even in the middle of a task. So it never outlives the runner,
however that ends.
"""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from harness.plugins.watchdog import last_words
from harness.storage.garbage import collect_seldom

AHEAD = "--ahead"  # the argument of a worker that is started before there are tasks


def _listen(source: IO[bytes], tasks: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            tasks.put(pickle.load(source))
    finally:
        os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plugin prints goes to the user
    sys.stdout = sys.stderr
    last_words.set(sink)
    if AHEAD in sys.argv:  # before listening, which imports too: two threads that do can block each other
        with contextlib.suppress(Exception):  # the task meets it again, and reports it
            from harness.runner.tasks import warm_up

            warm_up()
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, tasks), daemon=True).start()
    while True:
        task, arguments = tasks.get()
        pickle.dump(task(*arguments), sink)
        sink.flush()


if __name__ == "__main__":
    main()
