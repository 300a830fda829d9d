"""What the tables of a sweep file have in common."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from algorithms.core.errors import InputError, choose

MAX_SEED = 2**63 - 1


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _one_line(text: str) -> str:
    if not text or re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError("should be one line of text")
    return text


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Seed = Annotated[Whole, Field(ge=0, le=MAX_SEED)]
Name = Annotated[str, AfterValidator(_one_line)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError("should be a table of keys and values")
        spelled = {}
        for key, value in data.items():
            try:
                name = choose(str(key), cls.model_fields, "key")
            except InputError as error:
                if cls.model_config["extra"] == "forbid":
                    context = {"key": str(key), "why": str(error)}
                    raise PydanticCustomError("unknown_key", "{why}", context) from None
                name = str(key)
            if name in spelled:
                raise ValueError(f"'{name}' is given twice")
            spelled[name] = value
        return spelled
