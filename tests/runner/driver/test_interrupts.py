"""Ctrl-C asks a driver to stop, then to hurry, and only then breaks in."""

import signal

import pytest

from runner.driver.interrupts import Interrupts


def test_only_the_third_signal_raises_and_the_old_handlers_come_back():
    before = signal.getsignal(signal.SIGINT)
    hurried_at = []
    with Interrupts() as interrupts:
        interrupts.on_hurry = lambda: hurried_at.append(interrupts.count)
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert hurried_at == [2]
    assert signal.getsignal(signal.SIGINT) is before


def test_under_nohup_a_hang_up_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with Interrupts() as interrupts:
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, before)
    assert interrupts.count == 0
