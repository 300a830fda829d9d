"""HiGHS's reading of an MPS or LP file, beside ours.

Version 0.1 took that reading, so where the two differ its stored runs are of another problem. The
tidying here must therefore stay as it was.
"""

import atexit
import pickle
import re
import select
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.core.errors import InputError
from algorithms.linear.files import is_mps
from algorithms.linear.problem import LinearProgram
from algorithms.reading.remarks import remarked
from algorithms.reading.text import decode
from algorithms.reading.tokens import number

_SECTIONS = "NAME OBJSENSE OBJNAME ROWS COLUMNS RHS RANGES BOUNDS SOS QUADOBJ QMATRIX QSECTION QCMATRIX ENDATA"
_VALUED_BOUNDS = ("UP", "LO", "FX", "LI", "UI", "SC")
_lock = threading.Lock()


def audit(data: bytes, problem: LinearProgram, parameters: Mapping[str, Any]) -> None:
    """Passes on HiGHS's warnings, and says so if it reads the file as another program."""
    text = decode(data).replace("\xa0", " ")
    try:
        model = _through_highs(
            *((_tidy_mps(text), "mps") if is_mps(text) else (_tidy_lp(text), "lp"))
        )
    except InputError:
        return
    if model["failed"]:
        return
    remarks = [f"HiGHS's reader says: {' '.join(c.split()[1:])}" for c in model["complaints"][:5]]
    differences = _differences(model, problem, parameters)
    if differences:
        remarks.append(
            f"given this file, HiGHS by itself reads the {' and '.join(differences)} otherwise. "
            "Our solvers get our reading; check an external program's"
        )
    remarked(problem, remarks, corrected=bool(differences))


def _differences(
    model: dict[str, Any], ours: LinearProgram, parameters: Mapping[str, Any]
) -> list[str]:
    from scipy import sparse

    theirs = model["arguments"]
    if model["shape"] != ours.A.shape:
        return ["variables or rows"]

    def same(*names: str) -> bool:
        return all(np.allclose(theirs[name], getattr(ours, name), 1e-14, 0) for name in names)

    matrix = sparse.csc_array(model["matrix"], model["shape"])
    checks = {
        "sense": parameters.get("sense") or theirs["sense"] == ours.sense,
        "objective": same("c", "constant"),
        "bounds": same("lower", "upper"),
        "constraints": same("row_lower", "row_upper") and not (matrix != ours.A).nnz,
        "integers": parameters.get("relax") or model["integers"] == ours.integers.tolist(),
    }
    return [name for name, alike in checks.items() if not alike]


def _tidy_mps(text: str) -> str:
    """With keywords in capitals and every number checked: HiGHS reads 1,5 as 1 and x as 0."""
    lines, section, spaced_names = text.split("\n"), "", False
    for at, line in enumerate(lines):
        words = line.split()
        if not words or words[0].startswith("*"):
            lines[at] = "*"
        elif words[0].upper() in _SECTIONS.split() and (len(words) == 1 or section in ("", "NAME")):
            section, lines[at] = words[0].upper(), line.strip().upper()
            if section == "ENDATA":
                return "\n".join(lines[: at + 1]) + "\n"
        elif section in ("OBJSENSE", "ROWS", "BOUNDS"):
            kind = words[0].upper()
            lines[at] = line.replace(words[0], kind, 1)
            spaced_names |= section == "ROWS" and len(words) > 2
            if section == "ROWS" and (kind not in ("N", "L", "G", "E") or len(words) < 2):
                raise InputError(f"line {at + 1}: a row is N, L, G or E and a name")
            if section == "BOUNDS" and kind in _VALUED_BOUNDS and "inf" not in words[-1].lower():
                _check_number(words[-1], at)
        elif section in ("COLUMNS", "RHS", "RANGES"):
            if "'MARKER'" in line.upper():
                lines[at] = line.upper()
                continue
            if not spaced_names and len(words) not in (
                (3, 5) if section == "COLUMNS" else (2, 3, 4, 5)
            ):
                raise InputError(f"line {at + 1}: expected names, each followed by a number")
            for word in words[-1:] if spaced_names or len(words) < 4 else words[-3::2]:
                _check_number(word, at)
    raise InputError(f"line {len(lines)}: the file ends without ENDATA. Is it truncated?")


def _check_number(word: str, index: int) -> None:
    number(word.upper().replace("D", "E") if word[-1].isdigit() else word, index + 1)


def _tidy_lp(text: str) -> str:
    if not re.search(r"(?im)^\s*(min|max)", text):
        raise InputError("this is neither MPS (no ROWS) nor LP format (no Minimize or Maximize)")
    if not re.search(r"(?im)(^|\s)end\s*(\\.*)?$", text):
        raise InputError(
            f"line {text.count(chr(10)) + 1}: the file ends without End. Is it truncated?"
        )
    if found := re.search(r"(?m)^[^\\\n]*?(?<![\w(\[])(\d+,\d+)", text):
        number(found[1], text.count("\n", 0, found.start()) + 1)
    return re.sub(r"(?im)^(\s*(?:min|max)imi)se\b", r"\1ze", text) + "\n"


def _through_highs(text: str, extension: str) -> dict[str, Any]:
    with _lock, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{extension}")
        path.write_text(text, encoding="utf-8")
        if _reader().poll() is not None:
            _reader.cache_clear()
        reader = _reader()
        assert reader.stdin and reader.stdout
        try:
            reader.stdin.write(bytes(path) + b"\n")
            reader.stdin.flush()
            if select.select([reader.stdout], [], [], 30 + len(text) / 1e6)[0]:
                return pickle.load(reader.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            pass
        _stop(reader)
    raise InputError("the file is damaged: HiGHS crashed or hung on it")


@cache
def _reader() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("highs_reader.py"))]
    reader = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    atexit.register(_stop, reader)
    return reader


def _stop(reader: subprocess.Popen[bytes]) -> None:
    reader.kill()
    reader.wait()
