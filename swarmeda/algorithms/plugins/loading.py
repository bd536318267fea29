"""Finds and imports plug-ins. Each is imported only when it is needed, so a broken one harms only its own jobs."""

import contextlib
import functools
import inspect
import logging
import traceback
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from pydantic import BaseModel, ValidationError

from swarmeda.algorithms.plugins.base import Algorithm
from swarmeda.algorithms.registry import algorithms
from swarmeda.errors import SwarmedaError
from swarmeda.parsing.validation import Model, match_word

log = logging.getLogger("swarmeda")

GROUP = "swarmeda.algorithms"
_RESERVED_PARAMETERS = ("name", "label")  # they stand beside the parameters in a job and in an experiment


class PluginError(SwarmedaError):
    """A plug-in is missing, has raised an exception, or has broken the contract of its base class."""

    @classmethod
    def of(cls, name: str, fault: str) -> "PluginError":
        return cls(f"the plug-in algorithm {name!r} {fault}")


@dataclass(frozen=True)
class Plugin:
    name: str
    algorithm: type[Algorithm]
    parameters: type[Model]
    package: str  # its name and version

    @property
    def description(self) -> str:
        return " ".join(inspect.cleandoc(self.algorithm.__doc__ or "").split("\n\n")[0].split())

    def read_parameters(self, given: Mapping[str, Any]) -> Model:
        with blaming(self.name, "its Parameters", but=ValidationError):
            return self.parameters.model_validate(given)


@contextlib.contextmanager
def blaming(name: str, where: str, but: type[Exception] | tuple[()] = ()) -> Iterator[None]:
    """Around a plug-in's own code. Not even its `sys.exit` may end a server."""
    try:
        yield
    except but:
        raise
    except (Exception, SystemExit) as error:
        cause = "".join(traceback.format_exception_only(error)).strip()
        raise PluginError.of(name, f"failed in {where} ({cause})") from error


@functools.cache
def installed() -> dict[str, list[metadata.EntryPoint]]:
    """By name, with nothing imported. Several packages may claim one name."""
    found: dict[str, list[metadata.EntryPoint]] = defaultdict(list)
    try:
        entries = sorted(metadata.entry_points(group=GROUP), key=lambda entry: entry.name)
    except Exception as error:  # the metadata of any package may be damaged
        log.warning("plug-in algorithms cannot be listed: %r", error)
        return {}
    for entry in entries:
        if taken := _same_word(entry.name, algorithms()):
            log.warning("the plug-in algorithm of %s is ignored, because %r is built in", _package_of(entry), taken)
        else:
            found[_same_word(entry.name, found) or entry.name].append(entry)
    return dict(found)


@functools.cache
def load(name: str) -> Plugin:
    entries = installed().get(name)
    if not entries:
        raise PluginError.of(name, "is not installed here: install its package for the API and for every worker")
    if len(entries) > 1:
        raise PluginError.of(name, f"is in {' and in '.join(sorted(map(_package_of, entries)))}: keep one of them")
    with blaming(name, f"the import of {entries[0].value}"):
        algorithm = entries[0].load()
    if fault := _fault_of(algorithm):
        raise PluginError.of(name, fault)
    with blaming(name, "its Parameters"):
        # Our own base class refuses unknown fields, and words the errors as those of every other field.
        own = (algorithm.Parameters,) if hasattr(algorithm, "Parameters") else ()
        parameters: type[Model] = type("Parameters", (*own, Model), {"__module__": algorithm.__module__})
        parameters.model_json_schema()  # the list of algorithms needs it
    return Plugin(name, algorithm, parameters, _package_of(entries[0]))


def load_all() -> list[Plugin]:
    """Those that work. The log names the others."""
    plugins = []
    for name in installed():
        try:
            plugins.append(load(name))
        except PluginError as error:
            log.warning("%s", error)
    return plugins


def _fault_of(algorithm: Any) -> str | None:
    if not (isinstance(algorithm, type) and issubclass(algorithm, Algorithm)):
        return "is not a subclass of swarmeda.Algorithm"
    if algorithm.__abstractmethods__:
        return f"must define {' and '.join(sorted(algorithm.__abstractmethods__))}"
    if algorithm.__init__ is not object.__init__:
        return "defines __init__: set its attributes in start"
    parameters = getattr(algorithm, "Parameters", Model)
    if not (isinstance(parameters, type) and issubclass(parameters, BaseModel)):
        return "has Parameters that are not a subclass of pydantic.BaseModel"
    if reserved := [field for field in _RESERVED_PARAMETERS if field in parameters.model_fields]:
        return f"has a parameter called {reserved[0]!r}, which jobs use for something else: rename it"
    return None


def _same_word(name: str, known: Mapping[str, object]) -> str | None:
    try:
        return match_word(name, known)
    except ValueError:
        return None


def _package_of(entry: metadata.EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module
