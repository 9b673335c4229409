from harness.experiment.options import Experiment
from harness.experiment.planning import make_plan
from harness.runner import progress


def test_a_log_names_the_cells_at_work_and_the_time_left_in_few_lines(monkeypatch, capsys):
    cells = make_plan(Experiment.of(schemes="sdc", size="96x64", frames=8, rates=range(1, 201))).cells
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    meter = progress.Progress(cells)
    with meter.showing():
        meter.advance(100, computed=False)
        for cell in cells[100:]:
            meter.at_work([cell])
            now += 3
            meter.advance(1, computed=True)
    assert capsys.readouterr().err.splitlines() == [
        "52% of 200 cells, 5 min left: sdc at 105 kbit/s",
        "58% of 200 cells, 4 min left: sdc at 118 kbit/s",
        "84% of 200 cells, 93 s left: sdc at 170 kbit/s",
    ]
