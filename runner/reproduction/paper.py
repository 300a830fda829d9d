"""A paper's folder, as its paper.toml describes it."""

import json
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from algorithms.core.errors import InputError, choose
from runner.plan.sweep_file.document import Document

PAPERS = Path(__file__).parents[1] / "papers"
CONTROL = "control"


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Claim(_Table):
    text: str
    paper: float
    tolerance: float = 0.0
    better: Literal["lower", "higher"] | None = None
    """Doing better than the paper in this direction also reproduces it."""

    def verdict(self, paper: float, ours: float) -> str:
        if math.isnan(ours):
            return "not reproduced: no value"
        off = ours - paper
        if abs(off) <= self.tolerance or self.better == ("lower" if off < 0 else "higher"):
            return "reproduced"
        return f"not reproduced: {abs(off):.3g} {'lower' if off < 0 else 'higher'}"


class Part(_Table):
    """Measured by the function of the same name in the folder's measure.py."""

    sweeps: list[str]
    data: str | None = None
    """The collection of public instances that its sweeps' files come from."""
    claims: dict[str, Claim]
    controls: dict[str, str] = {}
    """Experiments of our own, of which the paper prints nothing: what each measures."""


class Paper(_Table):
    folder: Path
    title: str
    parts: dict[str, Part]
    sources: dict[str, str] = {}
    """Where to get each collection."""
    quick: dict[str, dict[str, Any]] = {}
    """By sweep, the top-level keys that --quick replaces."""

    @classmethod
    def named(cls, name: str) -> "Paper":
        known = [path.parent.name.replace("_", "-") for path in sorted(PAPERS.glob("*/paper.toml"))]
        folder = PAPERS / choose(name, known, "paper").replace("-", "_")
        return cls(folder=folder, **tomllib.loads((folder / "paper.toml").read_text("utf-8")))

    def advice(self, collection: str) -> str:
        return (
            f"Get the {collection} instances from {self.sources[collection]}, put them in "
            f"DIR/{collection}, and give --data DIR."
        )

    def other_instances(self, part: Part) -> bool:
        """Whether --quick measures the part on other instances than the paper's."""
        return any("problems" in self.quick.get(sweep, {}) for sweep in part.sweeps)

    def sweep(self, name: str, part: Part, data: Path | None, quick: bool) -> Document:
        document = Document.of(self.folder / f"{name}.toml")
        title = f"{self.folder.name.replace('_', '-')}/{name}{'-quick' * quick}"
        spec = document.data | (self.quick.get(name, {}) if quick else {}) | {"name": title}
        if part.data and data:
            spec["problems"] = [
                entry | {"file": [self._find(file, data, part.data) for file in entry["file"]]}
                if "file" in entry
                else entry
                for entry in spec["problems"]
            ]
        return replace(
            document, data=spec, text=json.dumps(spec, indent=2) if quick else document.text
        )

    def _find(self, file: str, data: Path, collection: str) -> str:
        for folder in (data / collection, data):
            for path in (folder / file, folder / f"{file}.gz"):
                if path.is_file():
                    return str(path.absolute())
        raise InputError(f"{file} is not in {data}. {self.advice(collection)}")
