"""An entry's `exclude` and `only_if`, which thin out its grid.

`exclude` leaves out the settings of which any of its formulas is true. `only_if` gives a formula for
a parameter; where that is false, the parameter is inactive and keeps its default.
"""

from collections.abc import Mapping
from typing import Any

from algorithms.core.errors import InputError, located
from algorithms.core.parameters.signature import REQUIRED, Parameters
from runner.plan.sweep_file.formulas import Formula
from runner.plan.sweep_file.spec import GridKeys

Setting = dict[str, Any]
"""One value for each parameter, by its name and in the JSON form in which it is stored."""


class Conditions:
    """The checked formulas of one entry.

    Args:
        keys: The entry's `exclude` and `only_if`.
        parameters: The parameters of its solver or problem.
        given: The parameters that the entry sets. Under `**kwargs` they need not be declared.

    Attributes:
        keys: As given.
        is_empty: Whether the entry has no formulas.
        by_problem: The formulas of `exclude` that use more than parameters. Their other names
            must be features of the problem, so they are asked problem by problem.
    """

    def __init__(self, keys: GridKeys, parameters: Parameters, given: Mapping[str, Any]) -> None:
        self.keys = keys
        self.is_empty = not keys.exclude and not keys.only_if
        self._parameters = parameters
        self._names = {*parameters.declared, *(parameters.find(key).name for key in given)}
        with located("exclude"):
            formulas = [Formula(text) for text in keys.exclude]
        self._by_parameters = [formula for formula in formulas if formula.names <= self._names]
        self.by_problem = [formula for formula in formulas if not formula.names <= self._names]
        with located("only_if"):
            self._only_if = {
                parameters.find(key).name: Formula(text) for key, text in keys.only_if.items()
            }
            self._check_only_if()

    def with_inactive_reset(self, setting: Setting) -> Setting:
        """Return the setting with its default for each parameter whose `only_if` is false."""
        inactive: set[str] = set()
        # Resetting one parameter may change another's formula. No chain is longer than this.
        for _ in range(len(self._only_if)):
            values = self._values(self._reset(setting, inactive))
            inactive = {name for name, formula in self._only_if.items() if not formula(values)}
        return self._reset(setting, inactive)

    def excludes(self, setting: Setting) -> bool:
        """Return whether a formula of parameters alone leaves the setting out."""
        if not self._by_parameters:
            return False
        values = self._values(setting)
        return any(formula(values) for formula in self._by_parameters)

    def excludes_on(self, features: Mapping[str, Any], setting: Setting) -> bool:
        """Return whether one of `by_problem` leaves the setting out on a problem's `features`."""
        values = {**features, **self._values(setting)}
        for formula in self.by_problem:
            formula.check(values, "parameter or feature")
        return any(formula(values) for formula in self.by_problem)

    def _check_only_if(self) -> None:
        declared = self._parameters.declared
        for name, formula in self._only_if.items():
            formula.check(self._names - {name}, "parameter")
            if name in declared and declared[name].default is REQUIRED:
                raise InputError(f"{name} needs a default, to keep where the condition is false")

    def _reset(self, setting: Setting, inactive: set[str]) -> Setting:
        if not inactive:
            return setting
        active = {name: value for name, value in setting.items() if name not in inactive}
        return self._parameters.defaults(active) | active

    def _values(self, setting: Setting) -> dict[str, Any]:
        """Return what formulas see: each parameter's value as its function would get it."""
        declared = self._parameters.declared
        unset = {name: declared[name].default if name in declared else None for name in self._names}
        return unset | self._parameters.restore(setting)
