"""Adds to the documentation site what the files in docs/ do not hold.

MkDocs calls the `on_...` functions of this hook while it builds the site. They add the changelog
and the examples' pages, which live elsewhere in the repository. They also write the reference of
commands from the Typer app, so that it always agrees with `runner --help`.
"""

import html
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from cli.main import app

if TYPE_CHECKING:
    from mkdocs.config.defaults import MkDocsConfig
    from mkdocs.structure.files import Files

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE_DOCS = ("CHANGELOG.md", "examples/**/README.md", "examples/notebook.ipynb")
"""Globs of the other files that the site shows. Each has the same path there as in the repository."""
COMMANDS_MARKER = "<!-- The site lists every command and option here. -->"


def on_files(files: "Files", config: "MkDocsConfig") -> "Files":
    """Return the site's `files` together with those from outside docs/."""
    # Imported here so that the tests can read the reference of commands without MkDocs.
    from mkdocs.structure.files import File

    for pattern in OUTSIDE_DOCS:
        for path in sorted(ROOT.glob(pattern)):
            site_path = path.relative_to(ROOT).as_posix()
            files.append(File.generated(config, site_path, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Return a page's `markdown` as the site needs it, with its links moved and its marker filled."""
    markdown = _with_site_links(markdown)
    if COMMANDS_MARKER in markdown:
        return markdown.replace(COMMANDS_MARKER, _all_commands())
    return markdown


def _with_site_links(markdown: str) -> str:
    """Pages link as the repository is laid out, but on the site docs/ is the root folder."""
    out_of_docs = r"\]\(\.\./(?=examples/|CHANGELOG\.md)"
    into_docs = r"\]\(((?:\.\./)*)docs/"
    markdown = re.sub(out_of_docs, "](", markdown)
    return re.sub(into_docs, r"](\1", markdown)


def _all_commands() -> str:
    group: Any = typer.main.get_command(app)
    parent = typer.Context(group, info_name="runner")
    sections = []
    for name, command in sorted(group.commands.items()):
        if not command.hidden:
            sections.append(_section(typer.Context(command, info_name=name, parent=parent)))
    return "\n\n".join(sections)


def _section(context: typer.Context) -> str:
    """One command's heading, usage line, description and table of arguments."""
    command = context.command
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    parts = [f"### {context.command_path}", f"```text\n{usage}\n```", _escaped(command.help or "")]

    rows = []
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            spelling, meaning = record
            rows.append(f"| `{spelling}` | {_table_cell(meaning)} |")
    if rows:
        parts.append("\n".join(["| Argument or option | Meaning |", "|---|---|", *rows]))
    return "\n\n".join(parts)


def _table_cell(text: str) -> str:
    on_one_line = " ".join(text.split())
    return _escaped(on_one_line).replace("|", r"\|")


def _escaped(text: str) -> str:
    """Help is plain text, so its brackets and stars must not be read as Markdown or HTML."""
    return re.sub(r"([\\*_\[\]])", r"\\\1", html.escape(text, quote=False))
