"""Splits a file in CPLEX's LP format into tokens, for `lp_format` to parse.

The line `cap: 2 x + y <= 4` has a label, a number, a name, a sign, a name, a relation and a
number. Any other character is a token of the kind "other". A backslash begins a comment.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.linear.program_files.draft import not_linear

END_OF_FILE = "end of file"
"""The kind of the tokens that follow the last real one, without end."""

# Any text may stand between the brackets that follow a name, as in x[a-b] or x(1,1,2).
_INDEX = r"\[[^\]\[]*\]|\([^)(]*\)"
_TOKEN = re.compile(
    rf"""(?P<label>(?:{_INDEX}|[^\s:<>=+\[(]|[\[(])++)\s*:
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<relation><=|=<|>=|=>|==|[<>=])
    |(?P<name>[^\s\d.,:<>=+\-*^\[\]()](?:{_INDEX}|[^\s:<>=+\-*^])*+)
    |(?P<sign>[-+](?!>))
    |(?P<other>\S)""",
    re.VERBOSE,
)
_HINTS = {
    ",": " Write decimals with a point.",
    "(": " The format has no brackets: multiply out.",
}


class Token(NamedTuple):
    """A piece of the file: its kind, its text, and the number of its line."""

    kind: str
    text: str
    line: int


class Tokens:
    """A place in the tokens of `text`, with a view of one token to either side.

    Attributes:
        previous: The token that was taken last.
        current: The token that `take` will return.
        following: The token after that.
    """

    def __init__(self, text: str) -> None:
        self._rest = _tokenise(text)
        self.previous = Token(END_OF_FILE, "", 0)
        self.current = next(self._rest)
        self.following = next(self._rest)

    def take(self) -> Token:
        """Return the current token, and move on to the following one."""
        self.previous = self.current
        self.current = self.following
        self.following = next(self._rest)
        return self.previous

    def skip_label(self) -> None:
        """Move past the current token if it is a label."""
        if self.current.kind == "label":
            self.take()

    def skip_line(self) -> None:
        """Move past the current token and the rest of its line."""
        line = self.take().line
        while self.current.line == line and self.current.kind != END_OF_FILE:
            self.take()

    def unexpected(self, wanted: str) -> InputError:
        """Return the error for finding the current token in place of what is `wanted`."""
        kind, text, line = self.current
        if kind == END_OF_FILE:
            return InputError(f"line {line}: the file ends without End. Is it truncated?")
        if text in ("[", "^", "*"):
            return not_linear(line, "quadratic terms")
        if text == "-" and self.following.text == ">":
            return not_linear(line, "indicators")
        return InputError(
            f"line {line}: not a valid LP file: expected {wanted}, not '{text[:40]}'."
            + _HINTS.get(text, "")
        )


def _tokenise(text: str) -> Iterator[Token]:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        content = line.partition("\\")[0]
        # This heading would otherwise be read as a subtraction.
        content = re.sub(r"(?i)^\s*semi-continuous\s*$", "semi", content)
        for match in _TOKEN.finditer(content.replace("\N{MINUS SIGN}", "-")):
            kind = str(match.lastgroup)
            yield Token(kind, match[kind], number)
    while True:
        yield Token(END_OF_FILE, "", len(lines))
