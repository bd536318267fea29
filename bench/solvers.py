"""Runs a peer, one of our algorithms, or `auto` with parts left out, and records every value that it sees."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

import swarmeda
from bench.peers import PEERS, Function
from swarmeda.algorithms.registry import algorithms
from swarmeda.core.arrays import Floats
from swarmeda.search import Search
from swarmeda.spec.job import JobSpec


class _Done(Exception):
    """The budget is spent or the last target is reached."""


def suggest(trial: Any, name: str, type: str, **fields: Any) -> Any:
    """Asks an Optuna trial for one of our parameters."""
    if type in ("categorical", "bool"):
        return trial.suggest_categorical(name, fields.get("choices", [False, True]))
    return (trial.suggest_int if type == "int" else trial.suggest_float)(name, **fields)


def algorithm_named(name: str) -> str:
    """Makes names such as `auto-surrogate-sweep` known to this process: `auto` without those parts."""
    base, *parts = name.split("-")
    if parts:
        whole: Any = algorithms()[base]
        if unknown := set(parts) - whole.parts:
            raise SystemExit(f"{base} has no part {unknown.pop()}: use one of {', '.join(sorted(whole.parts))}")
        algorithms()[name] = type(name, (whole,), {"name": name, "parts": whole.parts - set(parts)})
    return name


def solve(
    solver: str, f: Function, low: Floats, high: Floats, budget: int, seed: int, target: float, **job: Any
) -> Floats:
    """The best value after each evaluation. The run ends early when it reaches `target`."""
    values: list[float] = []

    def recorded(x: Floats) -> float:
        values.append(value := float(f(x)))
        if value <= target or len(values) == budget:
            raise _Done
        return value

    with contextlib.suppress(_Done):
        if solver in PEERS:
            PEERS[solver](recorded, low, high, seed)
        each: Callable[[Floats], Any] = lambda points: [recorded(x) for x in points]  # noqa: E731
        name = algorithm_named(solver)
        swarmeda.minimize(each, np.c_[low, high], algorithm=name, evaluations=budget, seed=seed, vectorized=True, **job)
    return np.fmin.accumulate(values)


def run_benchmark(spec: JobSpec) -> Search:
    """A benchmark job, run to its end in this process."""
    search, f = Search(spec), spec.objective.function(spec.seed)
    while not search.stop_reason():
        ids, settings = search.next_batch()
        search.tell(ids, f(settings, ids))
    return search


def numbers(text: str) -> list[int]:
    """Reads `1-3,7` as 1, 2, 3 and 7."""
    spans = [[int(end) for end in span.split("-")] for span in text.split(",")]
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print_row(*["---"] * len(names))
