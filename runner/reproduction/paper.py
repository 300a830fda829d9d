"""Reads a paper's folder in `runner/papers`, as its paper.toml describes it.

A paper is divided into parts, such as one table or figure. A part has sweeps to run, and claims,
which are numbers that the paper prints. A control is a number of our own that the paper lacks.
A collection is a set of public instances, such as TSPLIB, which the user has to download.
"""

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
"""What stands in place of a verdict for a control."""


class _TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Claim(_TomlTable):
    """A number that a paper prints.

    Attributes:
        text: What the number is, and where the paper gives it.
        paper: The number.
        tolerance: How far from it ours may be and still reproduce it.
        better: Beating the paper in this direction reproduces it too, by whatever margin.
    """

    text: str
    paper: float
    tolerance: float = 0.0
    better: Literal["lower", "higher"] | None = None

    def verdict(self, paper: float, ours: float) -> str:
        """Say whether our figure reproduces the paper's, and if not, by how much it is off."""
        if math.isnan(ours):
            return "not reproduced: no value"
        difference = abs(ours - paper)
        direction = "lower" if ours < paper else "higher"
        if difference <= self.tolerance or direction == self.better:
            return "reproduced"
        return f"not reproduced: {difference:.3g} {direction}"


class Part(_TomlTable):
    """One experiment of a paper. The function of its name in the folder's measure.py measures it.

    Attributes:
        sweeps: The stems of its sweep files.
        data: The collection that those sweeps' instance files come from, if they read any.
        claims: Its claims, by the keys under which that function gives our figures.
        controls: What each control measures, by such keys too.
    """

    sweeps: list[str]
    data: str | None = None
    claims: dict[str, Claim]
    controls: dict[str, str] = {}


class Paper(_TomlTable):
    """A paper that can be reproduced.

    Attributes:
        folder: Where its paper.toml, sweep files and measure.py are.
        title: Its authors and title.
        parts: Its parts by name.
        sources: For each collection, where to get it.
        quick: For some sweeps, the top-level keys that --quick replaces.
    """

    folder: Path
    title: str
    parts: dict[str, Part]
    sources: dict[str, str] = {}
    quick: dict[str, dict[str, Any]] = {}

    @classmethod
    def named(cls, name: str) -> "Paper":
        """Load the paper that users call `name`, or raise InputError if there is none."""
        files = sorted(PAPERS.glob("*/paper.toml"))
        folders = {_name_of(file.parent): file.parent for file in files}
        folder = folders[choose(name, list(folders), "paper")]
        return cls(folder=folder, **tomllib.loads((folder / "paper.toml").read_text("utf-8")))

    def advice(self, collection: str) -> str:
        """Return a sentence that tells the user how to supply the collection's instances."""
        return (
            f"Get the {collection} instances from {self.sources[collection]}, put them in "
            f"DIR/{collection}, and give --data DIR."
        )

    def other_instances(self, part: Part) -> bool:
        """Return whether --quick measures the part on other instances than the paper's."""
        return any("problems" in self.quick.get(sweep, {}) for sweep in part.sweeps)

    def sweep(self, name: str, part: Part, data: Path | None, quick: bool) -> Document:
        """Load one of the paper's sweep files, ready to be planned.

        Args:
            name: The stem of the file.
            part: The part that the sweep belongs to.
            data: The user's folder of collections, in which its instance files are looked for.
            quick: Whether to load its smaller form, which is stored under a name of its own.

        Raises:
            InputError: If an instance file is not in `data`.
        """
        document = Document.of(self.folder / f"{name}.toml")
        spec = dict(document.data)
        stored_name = f"{_name_of(self.folder)}/{name}"
        if quick:
            spec |= self.quick.get(name, {})
            stored_name += "-quick"
        spec["name"] = stored_name
        if part.data and data:
            entries = spec["problems"]
            spec["problems"] = [self._with_paths(entry, data, part.data) for entry in entries]
        text = json.dumps(spec, indent=2) if quick else document.text
        return replace(document, data=spec, text=text)

    def _with_paths(self, entry: dict[str, Any], data: Path, collection: str) -> dict[str, Any]:
        """Return a sweep's problem entry with the full path of each file that it names."""
        if "file" not in entry:
            return entry
        return entry | {"file": [self._find(file, data, collection) for file in entry["file"]]}

    def _find(self, file: str, data: Path, collection: str) -> str:
        for folder in (data / collection, data):
            for path in (folder / file, folder / f"{file}.gz"):
                if path.is_file():
                    return str(path.absolute())
        raise InputError(f"{file} is not in {data}. {self.advice(collection)}")


def _name_of(folder: Path) -> str:
    """Return what users call the paper. Its folder is a package, so that has no hyphens."""
    return folder.name.replace("_", "-")
