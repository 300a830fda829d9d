"""Where and with what a run was made: the machine, the packages' versions and the git commit."""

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

from algorithms.system.usage import cpus_per_run
from algorithms.version import VERSION
from runner.identity.definitions import short_key
from storage.records import Environment, to_json

_PACKAGES = ("solver-runner", "numpy", "scipy", "numba", "ray")


@cache
def environment(packages: tuple[str, ...] = ()) -> Environment:
    """Return this machine, with the versions of our own dependencies and of `packages`.

    `packages` are the distributions that a run's own code imports.
    """
    versions = {"python": platform.python_version(), "platform": platform.platform()}
    for package in (*_PACKAGES, *packages):
        if version := installed_version(package):
            versions[package] = version
    cpu = _cpu() if cpus_per_run() == 1 else f"{_cpu()} x {cpus_per_run()}"
    facts = socket.gethostname(), cpu, to_json(versions)
    return Environment(short_key(to_json(facts)), *facts)


def version_differences(other: Environment) -> list[tuple[str, str, str]]:
    """Return each package that `other` has in another version: its name, the version here and there."""
    there = json.loads(other.versions)
    here = {name: installed_version(name) for name in there}
    return [
        (name, here[name] or "", there[name])
        for name in there
        if here[name] not in (None, there[name])
    ]


def installed_version(package: str) -> str | None:
    """Return the version of a distribution, or None if there is no such distribution here."""
    if package == "solver-runner":  # an editable install's metadata may be older than its code
        return VERSION
    if package in ("python", "platform"):
        return None
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def git_commit(folder: Path) -> str | None:
    """Return the commit of the repository around `folder`, with -dirty if tracked files have changed."""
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
