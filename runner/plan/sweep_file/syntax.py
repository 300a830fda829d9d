"""Parses TOML and YAML into plain data, with errors that a user can act on."""

import math
import re
import tomllib
from typing import Any

from ruamel.yaml import YAML, ScalarNode, YAMLError
from ruamel.yaml.constructor import SafeConstructor

from algorithms.core.errors import InputError


def parse_toml(text: str) -> Any:
    """Return the data in a TOML text, or raise InputError with a hint at the likely mistake."""
    try:
        return tomllib.loads(text, parse_float=lambda word: _in_range(word, float(word)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ""
        if "Invalid value" in str(error):
            hint = " Put text in straight quotes, and write true, false and 0.5 just so."
        elif "\\" in str(error) or "hex value" in str(error):
            hint = " Write paths with / rather than \\."
        raise InputError(f"not valid TOML: {error}.{hint}") from None


def parse_yaml(text: str) -> Any:
    """Return the data in a YAML text, or raise InputError. Tabs count as spaces, dates as words."""
    try:
        return _yaml_reader().load(_without_tabs(text))
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise InputError(f"{place}not valid YAML: {getattr(error, 'problem', error)}") from None


def yaml_tree(text: str) -> Any:
    """Return the root node of a valid YAML text. Unlike data, nodes know their lines."""
    return _yaml_reader().compose(_without_tabs(text))


class _Constructor(SafeConstructor):
    """Makes data of YAML nodes. It leaves dates as text, and refuses floats that are out of range."""

    def construct_float_in_range(self, node: ScalarNode) -> float:
        return _in_range(node.value, self.construct_yaml_float(node))


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", _Constructor.construct_yaml_str)
_Constructor.add_constructor("tag:yaml.org,2002:float", _Constructor.construct_float_in_range)


def _yaml_reader() -> YAML:
    # YAML 1.2, in which 1e-3 and 010 are decimal numbers and `no` is a word.
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _Constructor
    return reader


def _without_tabs(text: str) -> str:
    indented = re.sub(r"(?m)^\s+", lambda indent: indent[0].expandtabs(2), text)
    return indented.replace("\t", " ")


def _in_range(text: str, value: float) -> float:
    """Return `value`, unless reading `text` overflowed or underflowed.

    That happens to a hash such as 695e0514, which only looks like a number.
    """
    mantissa = re.split("[eE]", text)[0]
    has_nonzero_digit = re.search("[1-9]", mantissa)
    if has_nonzero_digit and (math.isinf(value) or value == 0):
        raise InputError(f"{text} is out of range as a number. If it is text, put it in quotes.")
    return value
