"""Where and with what a run was made."""

import json
import os
import platform
import re
import socket
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from runner.identity.definitions import short_key
from storage.records import Environment, to_json

_PACKAGES = ("solver-runner", "numpy", "scipy", "numba", "ray")


@cache
def environment(packages: tuple[str, ...] = ()) -> Environment:
    """With the versions of `packages`, which a run's own code imports."""
    versions = {"python": platform.python_version(), "platform": platform.platform()}
    for package in (*_PACKAGES, *packages):
        if version := installed_version(package):
            versions[package] = version
    cpus = os.environ.get("RUNNER_CPUS", "1")
    facts = socket.gethostname(), _cpu() + ("" if cpus == "1" else f" x {cpus}"), to_json(versions)
    return Environment(short_key(to_json(facts)), *facts)


def version_differences(other: Environment) -> list[tuple[str, str, str]]:
    """Package, version here and version there."""
    there = json.loads(other.versions)
    here = {name: installed_version(name) for name in there}
    return [
        (name, here[name] or "", there[name])
        for name in there
        if here[name] not in (None, there[name])
    ]


def installed_version(package: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return None if package in ("python", "platform") else metadata.version(package)
    return None


def git_commit(folder: Path) -> str | None:
    """HEAD of the repository around `folder`, with -dirty if tracked files have changed."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"GIT_OPTIONAL_LOCKS": "0"},
            capture_output=True,
            text=True,
            timeout=10,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.strip() or None


def _cpu() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
