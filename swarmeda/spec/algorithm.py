"""A job's `algorithm`: the name of a built-in one or of a plug-in, with its parameters."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema

from swarmeda.algorithms.base import Algorithm
from swarmeda.algorithms.plugins import loading
from swarmeda.algorithms.plugins.adapter import adapter_for
from swarmeda.algorithms.registry import algorithms
from swarmeda.parsing.validation import match_word, refuse

DEFAULT_ALGORITHM = "auto"
STORED = {"stored": True}  # the validation context of a spec that was checked before. Its plug-in may be missing now


def algorithm_named(name: str) -> type[Algorithm[Any]]:
    return algorithms().get(name) or adapter_for(name)


def complete_algorithm(given: Any) -> dict[str, Any]:
    if isinstance(given, str):
        return complete_algorithm({"name": _usable_name(given)})
    if isinstance(given, type):
        raise ValueError(f"must be a name: give the class one, as an entry point in the group {loading.GROUP}")
    if not isinstance(given, dict):
        raise ValueError("must be a name, or an object with a name and that algorithm's parameters")
    parameters = dict(given)
    try:
        name = _usable_name(parameters.pop("name", DEFAULT_ALGORITHM))
    except ValueError as error:
        refuse(("name",), str(error))
    read = algorithms()[name].Parameters.model_validate if name in algorithms() else loading.load(name).read_parameters
    try:
        return {"name": name, **read(parameters).model_dump(mode="json")}
    except loading.PluginError as error:
        refuse((), str(error))


def _usable_name(word: Any) -> str:
    if word == DEFAULT_ALGORITHM:  # most jobs, which so need no look through the installed packages
        return DEFAULT_ALGORITHM
    name = match_word(word, [*algorithms(), *loading.installed()], "algorithm")
    try:
        return name if name in algorithms() else loading.load(name).name
    except loading.PluginError as error:
        raise ValueError(str(error)) from None


def _read_algorithm(given: Any, info: ValidationInfo) -> Any:
    is_stored = info.context == STORED and isinstance(given, dict) and isinstance(given.get("name"), str)
    return given if is_stored and given["name"] not in algorithms() else complete_algorithm(given)


AlgorithmChoice = Annotated[
    dict[str, Any],
    BeforeValidator(_read_algorithm),
    WithJsonSchema(
        {
            "description": "A name from /v1/algorithms, or an object with `name` and that algorithm's parameters",
            "anyOf": [{"type": "string"}, {"type": "object", "properties": {"name": {"type": "string"}}}],
            "examples": ["edpso", {"name": "pso", "population": 20}],
        }
    ),
]
