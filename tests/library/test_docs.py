"""Whatever is registered is documented."""

import re
from pathlib import Path

import pytest

from swarmeda.algorithms.registry import algorithms
from swarmeda.benchmarks.registry import benchmarks
from swarmeda.search import Search
from swarmeda.spec.benchmark import BenchmarkObjective
from tests.searching import ALGORITHMS, job

DOCS = Path(__file__).parents[2] / "docs" / "reference"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def missing(words, text):
    return [word for word in words if f"`{word}`" not in text]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_has_its_parameters_and_diagnostics_documented(name):
    parameters = algorithms()[name].Parameters.model_fields
    if name in ("auto", "cma"):
        assert not missing([name, *parameters], page("auto.md"))
        return
    sections = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", page("algorithms.md"), re.MULTILINE | re.DOTALL))
    assert not missing(parameters, sections[name] + sections["Shared parameters"])
    assert not missing(Search(job(name)).algorithm.diagnostics(), sections[name])


def test_every_benchmark_and_field_is_documented():
    assert not missing([*benchmarks(), *BenchmarkObjective.model_fields.keys() - {"type"}], page("benchmarks.md"))
