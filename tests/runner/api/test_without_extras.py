"""What must work where the optional packages are not installed."""

import subprocess
import sys

import pytest

WITHOUT_OPTUNA = """
import pydoc, sys
sys.modules["optuna"] = None

import runner
import runner.api.slurm_driver
from runner import *

assert "held-out" in pydoc.render_doc(runner)
try:
    tune({"budget": {"evaluations": 9}, "problems": "sphere", "solvers": "random-search"})
except InputError as error:
    print(error)
"""


@pytest.mark.slow
def test_only_calling_tune_needs_optuna():
    done = subprocess.run([sys.executable, "-c", WITHOUT_OPTUNA], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "needs the 'tune' extra" in done.stdout
