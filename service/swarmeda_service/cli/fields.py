"""A point and a result, from flags. Numbers go as text, so that the server reads them as it does in a spec."""

import contextlib
import json
from typing import Annotated, Any

import typer

from swarmeda.client.protocol import Document
from swarmeda.errors import SpecError
from swarmeda.parsing.documents import DocumentError, parse_json
from swarmeda.parsing.lists import Word, read_list
from swarmeda.parsing.validation import quote, suggest
from swarmeda.spec.callback_templates import index_fault, most_entries, split_index

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter's value, or a list with commas. May be repeated."),
]
Value = Annotated[str | None, typer.Option("--value", metavar="NUMBER", help="The result.")]
Constraints = Annotated[
    list[str] | None, typer.Option("--constraint", metavar="NUMBER", help="Once for each constraint, in order.")
]
Metrics = Annotated[
    list[str] | None,
    typer.Option("--metric", metavar="NAME=NUMBER", help="A metric, or a series as [1,2,3]. May be repeated."),
]
Error = Annotated[str | None, typer.Option("--error", metavar="TEXT", help="Why the trial failed.")]
Notes = Annotated[str | None, typer.Option("--notes", metavar="TEXT", help="Free text.")]
Attributes = Annotated[
    list[str] | None,
    typer.Option("--attribute", metavar="NAME=TEXT", help="Such as a sample's code. May be repeated."),
]
AttributesJson = Annotated[
    str | None, typer.Option("--attributes", metavar="JSON", help="Attributes as a JSON object.")
]
IfMatch = Annotated[
    int | None, typer.Option("--if-match", metavar="VERSION", help="Refuse if it was edited since it had this version.")
]

_NOT_MEASURED = ("null", "n/a")
_MAX_NESTING = 100


def result_of(
    value: str | None, constraints: list[str] | None, metrics: list[str] | None, error: str | None, notes: str | None
) -> Document:
    """Only the fields that were given."""
    fields: Document = {name: text or None for name, text in (("error", error), ("notes", notes)) if text is not None}
    if value is not None:
        fields["value"] = _measurement(value)
    if constraints:
        fields["constraints"] = list(map(_measurement, constraints))
    if metrics:
        fields["metrics"] = {name: _metric(text) for name, text in pairs_of(metrics, "--metric").items()}
    return fields


def _metric(text: str) -> Any:
    """A series has brackets, since `1,5` could be one number."""
    if text.startswith("[") and text.endswith("]"):
        return [_measurement(word.strip()) for word in text[1:-1].split(",")]
    return _measurement(text)


def attributes_of(pairs: list[str] | None, document: str | None) -> Document:
    """The field, if it was given. An empty text becomes null, which removes that attribute."""
    try:
        attributes = {} if document is None else parse_json(document, _MAX_NESTING)
    except DocumentError as error:
        raise SpecError(f"--attributes {error}") from None
    if not isinstance(attributes, dict):
        raise SpecError('--attributes must be a JSON object, such as {"oven": 2}')
    attributes |= {name: text or None for name, text in pairs_of(pairs or [], "--attribute").items()}
    return {"attributes": attributes} if attributes else {}


def point_of(spec: Document, settings: list[str], start: Any = None) -> Any:
    """`start` with these parameter values in place of its own."""
    space = spec["space"] or {str(index): {} for index in range(len(spec["bounds"] or ()))}
    x = start if isinstance(start, dict) else {str(index): item for index, item in enumerate(start or ())}
    for name, text in pairs_of(settings, "--set").items():
        name = name if spec["space"] else name.removeprefix("x").removeprefix(".")  # as in rules and in sheets
        whole, index = split_index(name)
        if name not in space and index is not None and space.get(whole, {}).get("size") and "items" not in space[whole]:
            x = x | {whole: _with_entry(x.get(whole), whole, index, _single(space[whole], text))}
            continue
        if name not in space:
            raise SpecError(f"--set {name}: there is no such parameter: {suggest(name, space)}")
        x = x | {name: _setting(space[name], text)}
    if missing := [name for name, parameter in space.items() if name not in x and not parameter.get("when")]:
        raise SpecError(f"the point has no {missing[0]}: add --set {missing[0]}=VALUE")
    return x if spec["space"] else [x[name] for name in space]


def pairs_of(words: list[str], flag: str) -> dict[str, str]:
    pairs = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals or name in pairs:
            raise SpecError(f"{flag} {quote(word)}: write NAME=VALUE, once for each name")
        pairs[name] = text
    return pairs


def _measurement(text: str) -> str | None:
    return None if text.strip().lower() in _NOT_MEASURED else text


def _with_entry(entries: list[Any] | None, name: str, index: int, value: Any) -> list[Any]:
    if entries is None:
        raise SpecError(f"--set {name}[{index}] changes one entry: first give all of them, as in --set {name}=1,2,3")
    if fault := index_fault(name, index, len(entries)):
        raise SpecError(f"--set {name}[{index}]: the index {fault}")
    return [*entries[:index], value, *entries[index + 1 :]]


def _setting(parameter: Document, text: str) -> Any:
    if most_entries(parameter) is None:
        return _single(parameter, text)
    return [_single(parameter, str(each)) if isinstance(each, Word) else each for each in read_list(text)]


def _single(parameter: Document, text: str) -> Any:
    choices = parameter.get("choices") or parameter.get("items") or ()
    if (choices or parameter.get("type") == "bool") and text not in choices:
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(text.lower() if text.isalpha() else text)
    return text
