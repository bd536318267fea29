"""The base of every model that users fill in: forgiving about spelling, strict about meaning."""

import difflib
import re
from collections.abc import Iterable
from typing import Annotated, Any, NoReturn, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from swarmeda.parsing.numbers import may_be_thousands, separator_slip
from swarmeda.parsing.quoting import MAX_QUOTED
from swarmeda.parsing.quoting import quote as quote

MAX_EXACT_INTEGER = 2**53  # beyond it, JSON readers that use doubles lose digits
_MAX_ERRORS = 20
_REWORDINGS = (
    (r"^Value error, ", ""),
    (r"^Input should be greater than or equal to", "must be at least"),
    (r"^Input should be less than or equal to", "must be at most"),
    (r"^Input should be a valid dictionary", "must be an object"),
    (r"^(?:Input|List|Dictionary|String) should (.*?)(?: after validation, not \d+)?$", r"must \1"),
)

Path = tuple[str | int, ...]


def _invalid(faults: Iterable[tuple[Path, str]]) -> ValidationError:
    details = [
        InitErrorDetails(type=PydanticCustomError("invalid", "{text}", {"text": text}), loc=path, input=None)
        for path, text in faults
    ]
    return ValidationError.from_exception_data("input", details)


def refuse(path: Path, text: str) -> NoReturn:
    """Reject the field at `path`, which is relative to the value being validated."""
    raise _invalid([(path, text)])


def faults_of(error: ValidationError) -> list[tuple[Path, str]]:
    """Where each fault is and what to do about it. The input is never echoed: it may be a secret."""
    faults = error.errors(include_url=False, include_input=False)[:_MAX_ERRORS]
    return [(fault["loc"], reword(fault["msg"])) for fault in faults]


def reword(message: str) -> str:
    """pydantic's messages, made to follow a field's name as ours do."""
    for theirs, ours in _REWORDINGS:
        message = re.sub(theirs, ours, message)
    return message


def explain(faults: Iterable[tuple[Path, str]]) -> str:
    return "; ".join(f"{'.'.join(map(str, path))}: {text}" if path else text for path, text in faults)


def is_id(text: str) -> bool:
    """A job's or an experiment's. Anything else must never become part of a key in the store."""
    return re.fullmatch("[0-9a-f]{24}", text) is not None


def suggest(word: object, known: Iterable[str]) -> str:
    options = list(known)
    close = difflib.get_close_matches(str(word)[:MAX_QUOTED].lower(), options, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(options)}"


def _plain(word: str) -> str:
    return re.sub(r"[-_\s.]", "", word.lower()).replace("ise", "ize")


def match_word(word: object, known: Iterable[str], what: str = "value") -> str:
    """The known word that `word` spells, whatever its case, dashes or -ise ending."""
    options = list(known)
    if isinstance(word, str):
        plain = _plain(word)
        for option in options:
            if _plain(option) == plain:
                return option
    raise ValueError(f"unknown {what} {quote(word)}: {suggest(word, options)}")


def spelled(literal: Any) -> BeforeValidator:
    """For `Annotated[SomeLiteral, spelled(SomeLiteral)]`, which then accepts what `match_word` does."""
    return BeforeValidator(lambda word: match_word(word, get_args(literal)))


def tagged(*models: type["Model"]) -> WrapValidator:
    """For a union of models told apart by `type`. Unlike pydantic's own, it keeps the tag out of error paths."""
    by_tag = {get_args(model.model_fields["type"].annotation)[0]: model for model in models}

    def pick(data: Any, _handler: Any) -> Model:
        if isinstance(data, models):
            return data
        if not isinstance(data, dict):
            raise ValueError(f"must be an object with a type: {', '.join(by_tag)}")
        if "type" not in data:
            refuse(("type",), f"is required: use one of: {', '.join(by_tag)}")
        try:
            tag = match_word(data["type"], by_tag, "type")
        except ValueError as error:
            refuse(("type",), str(error))
        return by_tag[tag].model_validate({**data, "type": tag})

    return WrapValidator(pick)


def read_number(item: Any) -> Any:
    """Read numbers written as text, such as YAML's `1e-5`, and refuse true and false."""
    if isinstance(item, bool):
        raise ValueError("must be a number, not true or false")
    if isinstance(item, str):
        for kind in (int, float):
            try:
                return kind(item.replace("\u2212", "-"))
            except ValueError:
                continue
        if slip := len(item) <= MAX_QUOTED and separator_slip(item):
            raise ValueError(f"{quote(item)} {slip}")
        raise ValueError(f"must be a number such as 10000 or 1e4, not {quote(item)}")
    return item


def _read_integer(item: Any) -> Any:
    if type(item) is int:
        return item
    if isinstance(item, str) and may_be_thousands(item):
        raise ValueError(f"{quote(item)} {separator_slip(item)}")
    number = read_number(item)
    if isinstance(number, float) and number % 1 > 0 and round(number, 3) == number and 1 < abs(number) < 1000:
        raise ValueError(f"must be a whole number, not {number}: if the point is a thousands separator, remove it")
    return number


class _Lenient:
    """Applies `read_number` while leaving limits such as `ge` in the JSON Schema."""

    @staticmethod
    def __get_pydantic_core_schema__(source: Any, handler: Any) -> Any:
        reader = _read_integer if source is int else read_number
        return BeforeValidator(reader).__get_pydantic_core_schema__(source, handler)


Integer = Annotated[int, _Lenient]
Number = Annotated[float, _Lenient]


_SCHEMA_KEYWORDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _use_schema_keywords(schema: dict[str, Any]) -> None:
    """pydantic leaves its own names for limits on an `Integer` or `Number` that is optional or aliased."""
    for field in schema["properties"].values():
        for option in (field, field.get("items", {}), *field.get("anyOf", ())):
            option.update({keyword: option.pop(name) for name, keyword in _SCHEMA_KEYWORDS.items() if name in option})


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        frozen=True,
        hide_input_in_errors=True,
        json_schema_extra=_use_schema_keywords,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _name_the_cure(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(data)
        except ValidationError as error:
            faults = []
            for fault, (path, text) in zip(error.errors(), faults_of(error), strict=False):
                if fault["type"] == "extra_forbidden" and not cls.model_fields:
                    text = "unknown field, and there is none to set here: remove it"
                elif fault["type"] == "extra_forbidden":
                    text = f"unknown field: {suggest(path[-1], cls.model_fields)}"
                elif fault["type"] == "model_type":
                    text = f"must be an object, with fields among: {', '.join(cls.model_fields)}"
                elif fault["type"] == "missing":
                    text = "is required: add it"
                faults.append((path, text))
            raise _invalid(faults) from None
