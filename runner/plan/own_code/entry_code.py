"""Collects the user's code and data that one entry names, to become part of a definition.

A definition is the JSON that identifies a problem or a solver, and from which a worker makes it
again. Each function in it has a role: "main" for the entry's own, or one such as "gradient".
"""

import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.core.parameters.signature import Parameters
from algorithms.references import source_text
from runner.identity.definitions import Definition
from runner.plan.own_code.inspection import Discovered, Inspector
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.spec import DataKeys
from runner.plan.sweep_file.tables import has_key, split_keys
from runner.protocol import Findings
from runner.usercode.ownership import distributions


class EntryCode:
    """One entry's functions, and the files that they need.

    Args:
        folder: The sweep file's folder.
        inspector: The processes that import the code.
        given: The entry's keys.

    Attributes:
        inspector: As given.
        assets: Where the contents of the files are collected.
        functions: What has been found out about each function, by its role.
        working_folders: The folders that the code's relative paths may start from, in the order
            in which they are tried.
    """

    def __init__(self, folder: Path, inspector: Inspector, given: Mapping[str, Any]) -> None:
        self.inspector = inspector
        self.assets = inspector.assets
        self.functions: dict[str, Discovered] = {}
        self._folder = folder.resolve()
        self._declared_files: list[Path] = []
        self._object_sources: list[str] = []
        # A guess, until the function's parameters show whether `files` is our key or one of them.
        self.working_folders = self._folders_to_try(declares_files=has_key(given, "files"))

    def add(self, role: str, function: Any) -> Discovered:
        """Take in a function or object, or a reference to one, and return what it depends on."""
        found = self.inspector.discover(function, self._folder, self.working_folders)
        self.functions[role] = found
        if found.source.pickled:
            with suppress(OSError, TypeError):  # it may have no source
                inner = getattr(function, "func", function)  # of a functools.partial
                written = inner if callable(inner) else type(inner)
                self._object_sources.append(inspect.getsource(written))
        return found

    def take_files_key(self, given: Mapping[str, Any], parameters: Parameters) -> dict[str, Any]:
        """Find the data files that `files` declares, and return the other `given` keys.

        If `files` is one of the function's `parameters`, it declares nothing and stays.
        """
        keys, rest = split_keys(DataKeys, given, parameters.accepts)
        self._declared_files = [
            Path(os.path.abspath(path))
            for pattern in keys.files
            for path in find_files(pattern, self._folder)
        ]
        self.working_folders = self._folders_to_try(declares_files=bool(self._declared_files))
        return rest

    def definition(self, build: Findings | None = None) -> Definition:
        """Return the part of a definition that describes the code and its data.

        `build` adds what building a problem has turned out to import and read.
        """
        functions = dict(self.functions)
        findings = [found.findings for found in functions.values()]
        if build:
            functions["main"] = functions["main"]._replace(source=build.source)
            findings.append(build)
        definition: Definition = {
            "code": {role: self._describe(found) for role, found in functions.items()},
            "base": str(self._folder),
            "packages": distributions(name for each in findings for name in each.libraries),
        }
        if data_files := self._data_files(functions, findings):
            definition |= {
                "data": [[path.name, self.assets.add_data(path)] for path in data_files],
                "places": [str(path) for path in data_files],
                "declared": [str(path) for path in self._declared_files],
                "starts": [str(folder) for folder in self.working_folders],
            }
        return definition

    def listing(self) -> str | None:
        """Return all the code as one text, for provenance, or None if none of it has a source."""
        files: dict[str, bytes] = {}
        for found in self.functions.values():
            files |= found.source.files
            for name, file in found.source.modules.items():
                if not file.is_compiled:
                    files[name] = file.content
        texts = [f"# {name}\n{source_text(content)}" for name, content in files.items()]
        return "\n".join([*self._object_sources, *texts]) or None

    def _describe(self, found: Discovered) -> Definition:
        code = self.assets.add_code(found.source, found.fingerprint)
        if found.findings.cwd:
            code["cwd"] = str(found.findings.cwd)
        if found.parts:
            code["parts"] = found.parts
        return code

    def _data_files(self, functions: dict[str, Discovered], findings: list[Findings]) -> list[Path]:
        """Return the files that were read or declared, each once."""
        # Code that is read as text is in the identity already.
        code_files = {
            file.path
            for found in functions.values()
            for file in found.source.named_files().values()
        }
        read = [path for each in findings for path in each.read]
        paths = dict.fromkeys([*read, *sorted(self._declared_files)])
        return [path for path in paths if path not in code_files]

    def _folders_to_try(self, declares_files: bool) -> list[Path]:
        """Python would use the working folder, but `files` are found from the sweep file's."""
        if Path.cwd() == self._folder:
            return [self._folder]
        if declares_files:
            return [self._folder, Path.cwd()]
        return [Path.cwd(), self._folder]
