"""Running the real command, and watching what it starts."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

RUNNER = str(Path(sys.executable).with_name("runner"))


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def command(*arguments, expect=0, env=None, prefix=(), **options):
    done = subprocess.run(
        [*prefix, RUNNER, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | (env or {}),
        **options,
    )
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def data(*arguments, **options):
    """The command's JSON output, which must be strictly valid."""
    text = command(*arguments, "--format", "json", **options).stdout
    return json.loads(text, parse_constant=lambda word: 1 / 0)


class Background:
    """A command in its own process group, as at a terminal. Its descendants carry a mark."""

    def __init__(self, *arguments, env=None, prefix=(), program=RUNNER, **options):
        self._mark = uuid.uuid4().hex
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*prefix, program, *map(str, arguments)],
            stdout=self._log,
            stderr=self._log,
            env=os.environ | (env or {}) | {"TEST_MARK": self._mark, "SPT_NOENV": "1"},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
            **options,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill_all()
        self._log.close()

    def kill_all(self):
        self.process.kill()
        self.process.wait()
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()

    def wait(self):
        return self.process.wait(240)

    def output(self):
        self._log.seek(0)
        return self._log.read()

    def family(self):
        """Every living process that it started, orphans too."""
        found = psutil.process_iter(["environ"])
        return [p for p in found if (p.info["environ"] or {}).get("TEST_MARK") == self._mark]
