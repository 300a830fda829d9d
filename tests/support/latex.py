"""Compiling tables as a paper would."""

import shutil
import subprocess
from pathlib import Path

import pytest


def compiles(*names):
    """With no overfull box, in an article of each size."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = "\n\n".join(rf"\input{{{name}}}" for name in names)
    for size in (10, 12):
        Path("paper.tex").write_text(
            rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
        )
        done = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True
        )
        log = done.stdout.decode(errors="replace")
        assert not done.returncode and "Overfull" not in log, log
