"""The user's code and data that one entry names, as part of a definition."""

import inspect
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.core.parameters import Parameters
from algorithms.usercode.discovery import Discovered, discover
from algorithms.usercode.ownership import distributions, is_own_loaded
from algorithms.usercode.scan import imports, source_text
from runner.identity.definitions import Definition
from runner.plan.assets import Assets
from runner.plan.document import Document
from runner.plan.files import find_files
from runner.plan.spec import DataKeys, split_keys


class OwnCode:
    def __init__(self, document: Document, assets: Assets, given: Mapping[str, Any]) -> None:
        self.base, self.assets = document.folder.resolve(), assets
        self.found: dict[str, Discovered] = {}
        self._declared: list[Path] = []
        self._texts: list[str] = []
        self._order(base_first=any(key.lower() == "files" for key in given))

    def add(self, role: str, what: Any) -> Any:
        """Returns the function or object, for reading its signature."""
        found = self.found[role] = discover(what, self.base, self.starts)
        if found.source.pickled:
            with suppress(OSError, TypeError):
                thing = getattr(what, "func", what)
                self._texts.append(inspect.getsource(thing if callable(thing) else type(thing)))
        return found.value

    def take_keys(self, given: Mapping[str, Any], parameters: Parameters) -> dict[str, Any]:
        """Reads `files`, and returns the entry's other keys."""
        keys, rest = split_keys(DataKeys, given, parameters.accepts)
        paths = (path for pattern in keys.files for path in find_files(pattern, self.base))
        self._declared = [Path(os.path.abspath(path)) for path in paths]
        self._order(base_first=bool(self._declared))
        return rest

    def definition(self, read_later: Sequence[Path] = ()) -> Definition:
        found = self.found.values()
        code = {
            role: self.assets.add_code(each.source, each.fingerprint)
            | ({"cwd": str(each.reads.cwd)} if each.reads.cwd else {})
            for role, each in self.found.items()
        }
        definition: Definition = {
            "code": code,
            "base": str(self.base),
            "packages": sorted({name for each in found for name in each.packages}),
        }
        modules = {file.path for each in found for file in each.source.named_files().values()}
        read = [*(path for each in found for path in each.reads.files), *read_later]
        # Code that is read as text is in the identity already.
        if data := [p for p in dict.fromkeys([*read, *sorted(self._declared)]) if p not in modules]:
            definition |= {
                "data": [[path.name, self.assets.add_data(path)] for path in data],
                "places": list(map(str, data)),
                "declared": list(map(str, self._declared)),
                "starts": list(map(str, self.starts)),
            }
        return definition

    def listing(self) -> str | None:
        """The user's files as one text, for provenance."""
        files: dict[str, bytes] = {}
        for source in (each.source for each in self.found.values()):
            files |= source.files
            files |= {n: file.content for n, file in source.modules.items() if not file.is_compiled}
        texts = [f"# {name}\n{source_text(text)}" for name, text in files.items()]
        return "\n".join([*self._texts, *texts]) or None

    def _order(self, base_first: bool) -> None:
        self.starts = list(dict.fromkeys([Path.cwd(), self.base][:: -1 if base_first else 1]))


def is_under_development(reference: str | None) -> bool:
    """Whether a plugin that has been loaded is the user's own, as by `pip install -e`."""
    module = (reference or "").partition(":")[0]
    return is_own_loaded(module, sys.modules.get(module))


def packages_behind(function: Any) -> list[str]:
    """The distributions that a built-in or installed function's module imports, and its own."""
    module = sys.modules.get(function.__module__)
    names = {function.__module__.partition(".")[0]}
    with suppress(OSError, TypeError, ValueError):
        content = Path(inspect.getfile(module or function)).read_bytes()
        names |= {parts[0] for parts in imports([""], content) if parts} - {"pydantic", ""}
    return distributions(names)
