"""The parameters of a user's function, checked by the process that has imported it.

Their annotations may be the user's own classes, which planning must not import. So the classes here
stand in for `Parameters` and `Parameter`, and pass questions on to that process. A function's leading
arguments, such as a solver's `problem` and `run`, are not parameters.
"""

from collections.abc import Callable
from typing import Any

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import REQUIRED, Parameter, Parameters
from runner.plan.own_code.inspection import Discovered
from runner.protocol import ParameterFacts, Signature, Step
from runner.usercode.objects import pack
from storage.records import to_json

Ask = Callable[..., Any]
"""Has the function's process carry out a `Step` with some arguments, and returns the answer."""


class RemoteParameters(Parameters):
    """The parameters of a function that is in another process, which has sent its `signature`."""

    def __init__(self, signature: Signature, ask: Ask) -> None:
        self.signature = signature
        self.open = signature.open
        self.declared = {facts.name: _RemoteParameter(facts, ask) for facts in signature.parameters}
        self._ask = ask
        self._undeclared: dict[str, Parameter] = {}

    def find(self, name: str) -> Parameter:
        """Return the parameter that `name` spells. With `**kwargs`, every name is one."""
        if name in self.declared or not self.open:
            return super().find(name)
        if name not in self._undeclared:
            facts = ParameterFacts(
                name,
                default=REQUIRED,
                stored_default=REQUIRED,
                integral=False,
                takes_solution=False,
                type_name="Any",
                annotation=Any,
            )
            self._undeclared[name] = _RemoteParameter(facts, self._ask)
        return self._undeclared[name]


class _RemoteParameter(Parameter):
    # Properties in the base class, and plain attributes here.
    integral = False
    takes_solution = False
    type_name = ""

    def __init__(self, facts: ParameterFacts, ask: Ask) -> None:
        self.name = facts.name
        self.default = facts.default
        self.stored_default = facts.stored_default
        self.integral = facts.integral
        self.takes_solution = facts.takes_solution
        self.type_name = facts.type_name
        self._ask = ask
        self._restored: dict[str, Any] = {}
        # A range may have a million numbers, too many to ask about one by one.
        can_check_here = facts.annotation is not None and not facts.takes_solution
        self._for_numbers = Parameter(facts.name, facts.annotation) if can_check_here else None

    def check(self, value: Any) -> Any:
        """Return the value in its stored form, or raise InputError if the function cannot take it."""
        if self._for_numbers and type(value) in (int, float):
            return self._for_numbers.check(value)
        try:
            packed = pack(value, {})
        except InputError:
            raise self.unstorable(value) from None
        return self._ask(Step.CHECK_VALUE, self.name, packed)

    def restore(self, value: Any) -> Any:
        """Return a stored value as formulas see it.

        They see an enum as its value, and any other object of the user's as text.
        """
        if self._for_numbers and type(value) in (int, float):
            return self._for_numbers.restore(value)
        key = to_json(value)
        if key not in self._restored:
            self._restored[key] = self._ask(Step.RESTORE_VALUE, self.name, value)
        return self._restored[key]


def solver_parameters(found: Discovered, name: str) -> RemoteParameters:
    """Return a solver's parameters, which follow `problem` and `run`. Errors call it `name`."""
    parameters = _parameters(found, name, leading=2, is_solver=True)
    assert parameters
    return parameters


def problem_parameters(found: Discovered, name: str, leading: int) -> RemoteParameters | None:
    """Return the parameters of a problem's function, which follow so many `leading` arguments.

    Returns None for an object that is a problem already. Errors call it `name`.
    """
    return _parameters(found, name, leading, is_solver=False)


def _parameters(
    found: Discovered, name: str, leading: int, is_solver: bool
) -> RemoteParameters | None:
    function = found.source.function

    def ask(step: Step, *arguments: Any) -> Any:
        return found.base.process().call(step, function, leading, *arguments)

    signature = found.base.process().call(Step.SIGNATURE, function, name, leading, is_solver)
    return RemoteParameters(signature, ask) if signature else None
