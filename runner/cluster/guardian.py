"""A script that clears up after a private Ray, even if its driver is killed.

Usage: `guardian.py FOLDER PID,... [COMMAND...]`

The driver starts it and holds its standard input, which therefore closes however the driver ends.
Ray's agents would otherwise linger for a minute.
"""

import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import psutil


def main(folder: str, pids: str, *command: str) -> None:
    """Once standard input closes, kill the processes, remove the folder and run any command."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a batch system sends it to every process
    processes = []  # a Process knows its start time, so a number that gets reused is safe
    for pid in filter(None, pids.split(",")):
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(pid)))
    sys.stdin.read()
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)
    if command:
        subprocess.run(command, timeout=60, check=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
