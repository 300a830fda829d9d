"""The user's code and data that one entry names, as part of a definition."""

import importlib.util
import inspect
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms.core.parameters.signature import Parameters
from algorithms.references import source_text
from runner.identity.definitions import Definition
from runner.plan.document import Document
from runner.plan.files import find_files
from runner.plan.inspection import Discovered, Inspector
from runner.plan.spec import DataKeys, split_keys
from runner.protocol import Findings
from runner.usercode.ownership import distributions, is_own_module
from runner.usercode.scan import imports


class OwnCode:
    """Collects an entry's functions by their roles, and the files that they need."""

    def __init__(self, document: Document, inspector: Inspector, given: Mapping[str, Any]) -> None:
        self.base, self.inspector, self.assets = (
            document.folder.resolve(),
            inspector,
            inspector.assets,
        )
        self.found: dict[str, Discovered] = {}
        self._declared: list[Path] = []
        self._texts: list[str] = []
        self._order(base_first=any(key.lower() == "files" for key in given))

    def add(self, role: str, what: Any) -> Discovered:
        """Take in a function or object, or a reference to one."""
        found = self.found[role] = self.inspector.discover(what, self.base, self.starts)
        if found.source.pickled:
            with suppress(OSError, TypeError):
                thing = getattr(what, "func", what)
                self._texts.append(inspect.getsource(thing if callable(thing) else type(thing)))
        return found

    def take_keys(self, given: Mapping[str, Any], parameters: Parameters) -> dict[str, Any]:
        """Reads `files`, and returns the entry's other keys."""
        keys, rest = split_keys(DataKeys, given, parameters.accepts)
        paths = (path for pattern in keys.files for path in find_files(pattern, self.base))
        self._declared = [Path(os.path.abspath(path)) for path in paths]
        self._order(base_first=bool(self._declared))
        return rest

    def definition(self, build: Findings | None = None) -> Definition:
        """With what building a problem has turned out to need besides, if that is given."""
        found = dict(self.found)
        findings = [each.findings for each in found.values()]
        if build:
            found["main"] = found["main"]._replace(source=build.source)
            findings.append(build)
        definition: Definition = {
            "code": {role: self._code(each) for role, each in found.items()},
            "base": str(self.base),
            "packages": distributions(name for each in findings for name in each.libraries),
        }
        modules = {f.path for each in found.values() for f in each.source.named_files().values()}
        read = [path for each in findings for path in each.read]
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

    def _code(self, found: Discovered) -> Definition:
        code = self.assets.add_code(found.source, found.fingerprint)
        if found.findings.cwd:
            code["cwd"] = str(found.findings.cwd)
        if found.parts:
            code["parts"] = found.parts
        return code

    def _order(self, base_first: bool) -> None:
        self.starts = list(dict.fromkeys([Path.cwd(), self.base][:: -1 if base_first else 1]))


def is_under_development(reference: str | None) -> bool:
    """Whether a plugin is the user's own, as by `pip install -e`. It is not imported."""
    top = (reference or "").partition(":")[0].partition(".")[0]
    spec = importlib.util.find_spec(top) if top else None
    if not spec:
        return False
    inside = (f"{folder}/__init__.py" for folder in spec.submodule_search_locations or ())
    return is_own_module(top, spec.origin or next(inside, None))


def packages_behind(function: Any) -> list[str]:
    """The distributions that a built-in or installed function's module imports, and its own."""
    module = sys.modules.get(function.__module__)
    names = {function.__module__.partition(".")[0]}
    with suppress(OSError, TypeError, ValueError):
        content = Path(inspect.getfile(module or function)).read_bytes()
        names |= {parts[0] for parts in imports([""], content) if parts} - {"pydantic", ""}
    return distributions(names)
