"""`exclude` and `only_if`: the cells of a grid that make no sense, or that repeat others."""

from collections.abc import Mapping
from typing import Any

from algorithms.core.errors import InputError, located
from algorithms.core.parameters.signature import REQUIRED, Parameters
from runner.plan.formulas import Formula
from runner.plan.spec import GridKeys

Setting = dict[str, Any]


class Conditions:
    def __init__(self, keys: GridKeys, parameters: Parameters, given: Mapping[str, Any]) -> None:
        self._parameters = parameters
        self._names = {*parameters.declared, *(parameters.find(key).name for key in given)}
        with located("exclude"):
            formulas = list(map(Formula, keys.exclude))
        self._exclude = [f for f in formulas if f.names <= self._names]
        self.by_problem = [f for f in formulas if not f.names <= self._names]
        """Those that need a problem's features too."""
        with located("only_if"):
            self._only_if = {parameters.find(k).name: Formula(v) for k, v in keys.only_if.items()}
            for name, formula in self._only_if.items():
                formula.check(self._names - {name}, "parameter")
                if parameters.find(name).default is REQUIRED and name in parameters.declared:
                    raise InputError(
                        f"{name} needs a default, to keep where the condition is false"
                    )
        self.key = [keys.exclude, keys.only_if] if formulas or self._only_if else None

    def resolved(self, setting: Setting) -> Setting:
        """With its default for each parameter that does not apply. One may depend on another."""
        idle: set[str] = set()
        for _ in self._only_if:
            values = self._values(self._reset(setting, idle))
            idle = {name for name, applies in self._only_if.items() if not applies(values)}
        return self._reset(setting, idle)

    def excludes(self, setting: Setting) -> bool:
        return bool(self._exclude) and any(f(self._values(setting)) for f in self._exclude)

    def excludes_on(self, features: Mapping[str, Any], setting: Setting) -> bool:
        values = {**features, **self._values(setting)}
        for formula in self.by_problem:
            formula.check(values, "parameter or feature")
        return any(formula(values) for formula in self.by_problem)

    def _reset(self, setting: Setting, idle: set[str]) -> Setting:
        kept = {name: value for name, value in setting.items() if name not in idle}
        return self._parameters.defaults(kept) | kept if idle else setting

    def _values(self, setting: Setting) -> dict[str, Any]:
        declared = self._parameters.declared
        unset = {name: declared[name].default if name in declared else None for name in self._names}
        return unset | self._parameters.restore(setting)
