"""Kernels in a copy of the package, each time in a new process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import command
from tests.support.sweeps import ROOT, write

pytestmark = pytest.mark.slow

CALLER = """
from algorithms.jit.decorators import kernel, uniform

@kernel
def draw(state):
    return uniform(state)
"""
DRAW = """
import numpy as np
from algorithms.tsp.caller import draw
print(draw(np.zeros(1, np.uint64)), sum(draw.stats.cache_misses.values()))
"""


@pytest.fixture(autouse=True)
def _copy_of_the_package(monkeypatch):
    shutil.copytree(ROOT / "algorithms", "algorithms", ignore=shutil.ignore_patterns("__pycache__"))
    write("algorithms/tsp/caller.py", CALLER)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def start(*prefix, **env):
    return subprocess.Popen(
        [*prefix, sys.executable, "-B", "-c", DRAW],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | env,
    )


def result(process):
    """The number drawn, whether it was compiled, and how often the user was told."""
    printed, told = process.communicate()
    assert process.returncode == 0, told
    value, misses = printed.split()
    return float(value), bool(int(misses)), told.count("Compiling")


def test_editing_a_callee_in_another_file_changes_the_kernel():
    first, *_ = result(start())
    assert result(start()) == (first, False, 0)
    jit = Path("algorithms/jit/decorators.py")
    jit.write_text(jit.read_text().replace("2.0**-53", "2.0**-54"))
    assert result(start()) == (first / 2, True, 1)


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(kind):
    first, *_ = result(start())
    for path in Path().rglob(f"*.{kind}"):
        content = path.read_bytes()
        path.write_bytes(content[:300] + bytes(200) + content[500:])
    assert [result(start())[:2] for _ in range(2)] == [(first, True), (first, False)]


def test_of_processes_that_start_together_only_one_compiles():
    results = list(map(result, [start() for _ in range(3)]))
    assert sorted(compiled for _, compiled, _ in results) == [False, False, True]


@pytest.mark.parametrize("home", ["writable", "read-only"])
def test_a_read_only_install_compiles_once(home, tmp_path, tmp_path_factory):
    prefix = []
    if os.geteuid() == 0:  # root ignores permissions
        prefix = [
            "unshare",
            "--mount",
            "sh",
            "-ec",
            'mount -o bind,ro . "$0"; cd "$0"; "$@"',
            tmp_path,
        ]
        if subprocess.run([*prefix, "true"], capture_output=True).returncode:
            pytest.skip("this machine does not allow mount namespaces")
    other = tmp_path_factory.mktemp("other")
    env = {"XDG_CACHE_HOME": str(other if home == "writable" else tmp_path), "TMPDIR": str(other)}
    subprocess.run(["chmod", "-R", "a-w", tmp_path], check=True)
    try:
        assert [result(start(*prefix, **env))[1] for _ in range(2)] == [True, False]
    finally:
        subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)
    assert list(other.rglob("*.nbc")) and not list(tmp_path.rglob("*.nbc"))


@pytest.mark.ray
def test_a_sweep_says_once_that_its_workers_are_compiling(tmp_path):
    arguments = "--problem=random-tsp", "--solver=snr", "--seeds=4", "--evaluations=200"
    done = command("sweep", *arguments, "--workers=2", env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stderr.count("Compiling") == 1
