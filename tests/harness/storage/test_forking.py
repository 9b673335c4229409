"""Each case has a process of its own, since a test runner may have threads."""

import ast
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux")

START = """
import os, signal, threading, time, psutil
from harness.storage import forking
from harness.storage.forking import forked_map
forking.usable_cores, me = lambda: 3, os.getpid()
"""


def printed(program):
    done = subprocess.run([sys.executable, "-c", START + program], capture_output=True, text=True, check=True)
    assert not done.stderr
    return [ast.literal_eval(line) for line in done.stdout.splitlines()]


def test_copies_share_the_items_and_the_results_keep_their_order():
    ((results, processes, left),) = printed(
        "results, ids = zip(*forked_map(lambda n: (bytes([n]) * 700_000, os.getpid()), range(10)))\n"
        "print(([(r[0], len(r)) for r in results], len(set(ids)), len(psutil.Process().children())))"
    )
    assert (results, processes, left) == ([(n, 700_000) for n in range(10)], 3, 0)


def test_the_share_of_a_copy_that_dies_is_made_up():
    assert printed(
        "def work(n):\n"
        "    return os.kill(os.getpid(), signal.SIGKILL) if n == 4 and os.getpid() != me else n\n"
        "print(list(forked_map(work, range(12))))"
    ) == [list(range(12))]


def test_an_error_is_raised_in_its_turn_and_leaves_no_copy():
    assert printed(
        "try:\n"
        "    for value in forked_map(lambda n: 6 // (2 - n) if n < 3 else time.sleep(60), range(6)):\n"
        "        print(value)\n"
        "except ZeroDivisionError:\n"
        "    print(psutil.Process().children())"
    ) == [3, 6, []]


@pytest.mark.parametrize(
    "obstacle",
    [
        "threading.Thread(target=time.sleep, args=[60], daemon=True).start()",
        "def refuse(): raise BlockingIOError\nos.fork = refuse",
    ],
)
def test_with_threads_or_without_room_the_process_does_it_all(obstacle):
    program = f"{obstacle}\nprint(list(forked_map(lambda n: os.getpid() == me, range(4))))"
    assert printed(program) == [[True] * 4]
