"""The parameters of a user's function, checked by the process that has imported it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from algorithms.core.errors import InputError
from algorithms.core.parameters.signature import REQUIRED, Parameter, Parameters
from runner.plan.inspection import Discovered
from runner.protocol import ParameterFacts, Signature, Step
from runner.usercode.objects import pack
from storage.records import to_json


def signature_of(
    found: Discovered, name: str, leading: int, is_solver: bool = False
) -> "RemoteParameters | None":
    """Those after its `leading` arguments; None if it is a problem already. Errors call it `name`."""
    function = found.source.function
    signature = found.base.process().call(Step.SIGNATURE, function, name, leading, is_solver)

    def ask(step: Step, *arguments: Any) -> Any:
        return found.base.process().call(step, function, leading, *arguments)

    return signature and RemoteParameters(signature, ask)


class RemoteParameters(Parameters):
    """As `Parameters`, for a function that is in another process."""

    def __init__(self, signature: Signature, ask: Callable[..., Any]) -> None:
        self.signature, self.open, self._make = signature, signature.open, partial(_Remote, ask)
        self.declared = {facts.name: self._make(facts) for facts in signature.parameters}
        self._others: dict[str, Parameter] = {}

    def find(self, name: str) -> Parameter:
        """The parameter that this name spells; any name, if the function takes `**kwargs`."""
        if name in self.declared or not self.open:
            return super().find(name)
        facts = ParameterFacts(name, REQUIRED, REQUIRED, False, False, "Any", Any)
        return self._others.setdefault(name, self._make(facts))


class _Remote(Parameter):
    integral = takes_solution = False
    type_name = ""

    def __init__(self, ask: Callable[..., Any], facts: ParameterFacts) -> None:
        self._ask, self._restored = ask, dict[str, Any]()
        self.name, self.default, self.stored_default = facts[:3]
        self.integral, self.takes_solution, self.type_name = facts[3:6]
        # A range may have a million numbers, too many to ask about one by one.
        is_plain = facts.annotation is not None and not facts.takes_solution
        self._local = Parameter(facts.name, facts.annotation) if is_plain else None

    def check(self, value: Any) -> Any:
        if self._local and type(value) in (int, float):
            return self._local.check(value)
        try:
            packed = pack(value, {})
        except InputError:
            raise self.unstorable(value) from None
        return self._ask(Step.CHECK_VALUE, self.name, packed)

    def restore(self, value: Any) -> Any:
        """What formulas see: an enum's value, and the text of any other object of the user's."""
        if self._local and type(value) in (int, float):
            return self._local.restore(value)
        if (key := to_json(value)) not in self._restored:
            self._restored[key] = self._ask(Step.RESTORE_VALUE, self.name, value)
        return self._restored[key]
