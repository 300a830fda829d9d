"""What a sweep says of its progress."""

import os
import pty
import sys
from types import SimpleNamespace

from runner.driver import progress
from runner.driver.progress import ProgressDisplay, duration


def test_a_duration_takes_the_largest_unit_that_it_is_two_of():
    seconds = [0.01234, 119, 120, 9000, 200_000]
    assert list(map(duration, seconds)) == ["0.0123 s", "119 s", "2.0 min", "2.5 h", "2.3 days"]


def test_lines_are_spaced_out_and_give_the_recent_rate(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(progress, "time", clock)
    with ProgressDisplay(10_000, enabled=True) as display:
        for now, left in [(0, 10_000), (1, 9_999), (10, 5_000), (110, 4_900)]:  # noqa: B007
            display.update(left, failures=2, jobs="1 job(s) running" if left == 5_000 else "")
    assert capsys.readouterr().err.splitlines() == [
        "0/10,000 runs, 2 failed",
        "5,000/10,000 runs, 500/s, ETA 10 s, 2 failed; 1 job(s) running",
        "5,100/10,000 runs, 1.00/s, ETA 81.7 min, 2 failed",
    ]


def test_a_terminal_gets_a_bar(monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with open(screen, "rb", buffering=0) as shown, open(terminal, "w") as stderr:
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stderr)
            with ProgressDisplay(8, enabled=True) as display:
                display.update(left=5, failures=1)
        os.write(terminal, b"the end")
        text = b""
        while b"the end" not in text:
            text += shown.read(4096)
    assert b"starting workers" in text
    assert b"3/8 runs, 1 failed" in text
