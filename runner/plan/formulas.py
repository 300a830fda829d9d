"""The formulas of a sweep file: arithmetic and conditions on named values, and nothing else."""

import ast
import math
from collections.abc import Collection, Mapping
from typing import Any

from simpleeval import EvalWithCompoundTypes, InvalidExpression

from algorithms.core.errors import InputError, suggest

_FUNCTIONS: dict[str, Any] = {f.__name__: f for f in (min, max, abs, round, int, len)} | {
    name: getattr(math, name) for name in ("ceil", "floor", "sqrt", "exp", "log", "log2", "log10")
}
_WORDS = {"true": True, "false": False}


class Formula:
    def __init__(self, text: str) -> None:
        self.text = text
        try:
            tree = ast.parse(text.strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError):
            hint = " Compare with ==." if "=" in text else ""
            raise InputError(f"'{text}' is not a number or a formula.{hint}") from None
        nodes = list(ast.walk(tree))
        if any(isinstance(node, ast.BitXor) for node in nodes):
            raise InputError(f"'{text}': write a power as **, not ^")
        if any(isinstance(node, ast.Attribute | ast.comprehension) for node in nodes):
            raise InputError(
                f"'{text}': a formula has only names, operators and {', '.join(_FUNCTIONS)}"
            )
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        self.names = {n.id for n in nodes if isinstance(n, ast.Name) and id(n) not in called}
        self.names -= _WORDS.keys()
        self._tree, self._evaluator = tree.body, EvalWithCompoundTypes(functions=dict(_FUNCTIONS))

    def check(self, known: Collection[str], what: str) -> None:
        for name in sorted(self.names - set(known)):
            raise InputError(f"'{self.text}': unknown {what} '{name}'. {suggest(name, known)}")

    def __call__(self, values: Mapping[str, Any]) -> Any:
        self._evaluator.names = _WORDS | dict(values)
        try:
            return self._evaluator.eval(self.text, self._tree)
        except (InvalidExpression, ArithmeticError, TypeError, ValueError, LookupError) as error:
            shown = ", ".join(f"{name} = {values.get(name)!r}" for name in sorted(self.names))
            raise InputError(
                f"'{self.text}' fails{f' where {shown}' * bool(shown)}: {error}"
            ) from None
