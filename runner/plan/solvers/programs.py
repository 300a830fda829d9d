"""Makes the definition of an external program: its command, and the files that go with it.

To ship a file is to store it with the sweep, so that any node can copy it into a run's working
folder. Shipped files are part of a run's identity, and the stored command names them as `./name`.
"""

import os
import re
import shutil
from pathlib import Path

from algorithms.core.errors import InputError, choose
from runner.identity.definitions import Definition
from runner.plan.assets import Assets
from runner.plan.sweep_file.files import find_files
from runner.plan.sweep_file.program import ProgramEntry
from runner.programs.command import parameter_names, placeholders
from runner.programs.libraries import own_libraries
from runner.programs.reports import FIELDS

_INTERPRETERS = re.compile(
    r"(python|pypy|java|julia|node|perl|ruby|Rscript|dotnet|mono|(ba|da|z)?sh|g?awk|env|lua)[\d.]*"
)
"""These belong to the node they run on, and are not shipped. What they run is the program."""


def program_definition(entry: ProgramEntry, folder: Path, assets: Assets) -> Definition:
    """Check a program's entry and return its definition.

    Paths start from `folder`, and the files to ship are added to `assets`.
    """
    for pattern in entry.pattern:
        _check_pattern(pattern)
    for name in entry.defaults:
        choose(name, parameter_names(entry.command), "placeholder")
    shipped = _ShippedFiles(folder, assets)
    program, origin = _ship_program(entry.command[0], shipped)
    arguments = [_ship_argument(argument, shipped) for argument in entry.command[1:]]
    for pattern in entry.files:
        for path in find_files(pattern, folder):
            shipped.add(path)
    definition: Definition = {
        "command": [program, *arguments],
        "files": shipped.digests,
        "origin": origin,
        "patterns": entry.pattern,
        "first_index": entry.first_index,
        "exit_codes": entry.exit_codes,
        "log_limit": int(entry.log_limit),
    }
    # The rest are left out when empty, since stored runs' ids were made without them.
    if meanings := entry.output_keys.exit_codes:
        definition["meanings"] = {str(code): word.lower() for code, word in meanings.items()}
    if entry.output_keys.keep:
        definition["keep"] = entry.output_keys.keep
    if linked := own_libraries(shipped.paths):
        definition["linked"] = linked
        definition["libraries"] = {Path(path).name: digest for path, digest in linked.items()}
    return definition


class _ShippedFiles:
    """One program's files: their `paths` here, and their `digests` by their names in a run."""

    def __init__(self, folder: Path, assets: Assets) -> None:
        self.folder = folder
        self.paths: list[Path] = []
        self.digests: dict[str, str] = {}
        self._assets = assets

    def add(self, path: Path) -> str:
        """Ship a file, and return its path in a run's working folder."""
        self.paths.append(path)
        name = os.path.relpath(path, self.folder)
        if name.startswith("../"):
            name = path.name
        digest = self._assets.add_file(path)
        if self.digests.setdefault(name, digest) != digest:
            raise InputError(f"two different files are called {name}")
        return f"./{name}"


def _ship_program(word: str, shipped: _ShippedFiles) -> tuple[str, str | None]:
    """Return the command's first word as it is stored, and its path here if it was shipped."""
    if placeholders([word]):
        raise InputError(
            "the program's own name cannot hold a placeholder; write an entry for each"
        )
    if not _INTERPRETERS.fullmatch(Path(word).name):
        executable = _find_executable(word, shipped.folder)
        return shipped.add(executable), os.path.abspath(executable)
    if "/" in word:
        return os.path.abspath(shipped.folder / Path(word).expanduser()), None
    return word, None


def _ship_argument(argument: str, shipped: _ShippedFiles) -> str:
    """Ship the file that `path` or `--flag=path` names, if any. Return the argument to store."""
    flag, value = "", argument
    if argument.startswith("-"):
        flag, _, value = argument.rpartition("=")
    # If nothing has been shipped so far, the command began with an interpreter.
    is_script = not shipped.digests and not flag
    if os.path.isabs(value) and not is_script:  # the program may write to it
        return argument
    if not os.path.isfile(shipped.folder / value):
        return argument
    name = shipped.add(shipped.folder / value)
    return f"{flag}={name}" if flag else name


def _find_executable(word: str, folder: Path) -> Path:
    if "/" in word or (folder / word).is_file():
        return find_files(word, folder)[0]
    if found := shutil.which(word):
        return Path(found)
    raise InputError(f"there is no program '{word}' beside the sweep file or on the PATH")


def _check_pattern(pattern: str) -> None:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise InputError(f"the pattern '{pattern}' is not a regular expression: {error}") from None
    if not compiled.groups:
        raise InputError(
            f"the pattern '{pattern}' needs a group round the value, as in 'cost (\\S+)'"
        )
    for name in compiled.groupindex:
        if name not in FIELDS and not name.startswith("info_"):
            raise InputError(
                f"a pattern's groups are named {', '.join(FIELDS)} or info_NAME, not {name}"
            )
