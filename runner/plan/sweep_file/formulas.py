"""The formulas of a sweep file: arithmetic and conditions on named values, and nothing else.

Budgets use them, as in `evaluations = "100 * n"`, and so do `exclude` and `only_if`.
"""

import ast
import math
from collections.abc import Collection, Mapping
from typing import Any

from simpleeval import EvalWithCompoundTypes, InvalidExpression

from algorithms.core.errors import InputError, suggest

_FUNCTIONS: dict[str, Any] = {
    "min": min,
    "max": max,
    "abs": abs,
    "round": round,
    "int": int,
    "len": len,
    "ceil": math.ceil,
    "floor": math.floor,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
}
_CONSTANTS = {"true": True, "false": False}


class Formula:
    """A parsed formula, which is called with the values of its names.

    Making one raises InputError unless `text` is a formula.

    Attributes:
        text: The formula as it was written.
        names: The names that it needs values for.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._tree = _parse(text)
        self.names = _variables(self._tree)
        self._evaluator = EvalWithCompoundTypes(functions=dict(_FUNCTIONS))

    def check(self, known: Collection[str], what: str) -> None:
        """Raise InputError if it uses a name that is not `known`. `what` is the word for one."""
        if unknown := self.names - set(known):
            name = min(unknown)
            raise InputError(f"'{self.text}': unknown {what} '{name}'. {suggest(name, known)}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Return its result for these values of its names, or raise InputError if it fails."""
        self._evaluator.names = _CONSTANTS | dict(values)
        try:
            return self._evaluator.eval(self.text, self._tree)
        except (InvalidExpression, ArithmeticError, TypeError, ValueError, LookupError) as error:
            shown = ", ".join(f"{name} = {values.get(name)!r}" for name in sorted(self.names))
            where = f" where {shown}" if shown else ""
            raise InputError(f"'{self.text}' fails{where}: {error}") from None


def _parse(text: str) -> ast.expr:
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        hint = " Compare with ==." if "=" in text else ""
        raise InputError(f"'{text}' is not a number or a formula.{hint}") from None
    if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
        raise InputError(f"'{text}': write a power as **, not ^")
    if any(isinstance(node, ast.Attribute | ast.comprehension) for node in ast.walk(tree)):
        raise InputError(
            f"'{text}': a formula has only names, operators and {', '.join(_FUNCTIONS)}"
        )
    return tree


def _variables(tree: ast.expr) -> set[str]:
    """Return the names in a formula, other than those of its constants and the functions it calls."""
    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    names = {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
    return names - _CONSTANTS.keys()
