"""No sequence of results makes an algorithm raise, warn, stall, or leave its bounds or rules."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarmeda.algorithms.auto.portfolio import Auto
from swarmeda.algorithms.registry import algorithms
from swarmeda.search import Search
from tests.searching import ALGORITHMS, ASYNCHRONOUS, BITS, MIXED, assert_valid, job, quick, reloaded, sized

FLOATS = {"space": {name: {"type": "float", "low": -5, "high": 5} for name in "abc"}}
# Each with rules, and those again as a check that does not rest on the product's own reading of them.
SPACES = {
    "floats": (
        FLOATS,
        ["a + b + c == 1", "a * b <= 2"],
        lambda x: abs(sum(x.values()) - 1) < 1e-9 and x["a"] * x["b"] <= 2,
    ),
    "mixed": (
        MIXED,
        ["width % layers == 0", "rate * width <= 1"],
        lambda x: not x["width"] % x["layers"] and x["rate"] * x["width"] <= 1,
    ),
    "bits": (BITS, ["bit00 + bit01 + bit02 == 1"], lambda x: x["bit00"] + x["bit01"] + x["bit02"] == 1),
}
OBJECTIVE = {"name": "f", "direction": "minimize"}
RESULTS = [
    {},
    {"constraints": 2},
    {"metrics": [OBJECTIVE, {"name": "g", "max": 0}, {"name": "h", "equals": 0.1}]},
    {"metrics": [OBJECTIVE | {"max": 1e308}, {"name": "g", "min": -1e308, "max": 0}]},
]
TWO_OBJECTIVES = {"metrics": [OBJECTIVE, {"name": "g", "direction": "maximize"}, {"name": "h", "max": 0}]}
LARGEST = np.finfo(float).max
ODD = st.sampled_from([np.nan, np.inf, -np.inf, 0.0, 1.0, LARGEST, -LARGEST, 5e-324, -5e-324]) | st.floats()
MAGNITUDES = st.sampled_from([1.0, 1.0, 1.0, 0.0, 1e-320, 1e-160, 1e160, 1e307])


def survives(name, data, evaluations, fronts=True):
    space, rules, keeps_rules = SPACES["bits" if name == "binary_pso" else data.draw(st.sampled_from(list(SPACES)))]
    fields = space | data.draw(
        st.sampled_from(RESULTS + [TWO_OBJECTIVES] * (fronts and algorithms()[name].max_objectives > 1))
    )
    fields |= {"require": rules} if (ruled := data.draw(st.booleans())) else {}
    fields |= {"parallelism": data.draw(st.sampled_from([1, 5])), "noisy": data.draw(st.integers(0, 4)) == 4}
    update = {"update": "async"} if name in ASYNCHRONOUS and data.draw(st.booleans()) else {}
    spec = job(sized(name, 8, **update), evaluations, seed=(seed := data.draw(st.integers(0, 999))), **fields)

    # Smooth numbers of any magnitude carry a search into its later stages, where the odd ones then strike.
    rng, columns, problem = np.random.default_rng(seed), len(spec.metric_schema.names), spec.problem()
    odd, share = data.draw(st.lists(ODD, min_size=1, max_size=4)), data.draw(st.sampled_from([0.02, 0.2, 0.7, 1]))
    magnitudes = np.array([data.draw(MAGNITUDES) for _ in range(columns)])
    centres, decimals = rng.random((columns, problem.dimensions)), data.draw(st.sampled_from([15, 15, 4, 1]))
    search = Search(spec)
    while not search.stop_reason():
        ids = search.open_ids()
        assert len(ids)
        ids = np.sort(rng.permutation(ids)[: rng.integers(1, 9)])
        settings = search.params_of(ids)
        assert_valid(spec, settings)
        assert not ruled or all(map(keeps_rules, spec.search_space.show(settings)))
        shares = (spec.search_space.encode(settings) - problem.low) / (problem.high - problem.low)
        numbers = (np.square(shares[:, None] - centres).mean(axis=2) - 0.1).round(decimals) * magnitudes
        numbers = np.where(rng.random(numbers.shape) < share, rng.choice(odd, numbers.shape), numbers)
        search.tell(ids, numbers[:, 0].copy(), numbers[:, 1:].copy())
        if rng.random() < 0.03:
            search = reloaded(search)
    assert search.progress.evaluations == evaluations
    search.recommended()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "auto"])
@quick(10)
@given(st.data())
def test_the_named_algorithms(name, data):
    survives(name, data, 80)


@pytest.mark.filterwarnings("error")
@quick(12)
@given(st.data())
def test_auto_with_its_models(data):
    survives("auto", data, 20)


@pytest.mark.filterwarnings("error")
@quick(20)
@given(st.data())
def test_auto_after_its_models(data):
    with patch.object(Auto, "parts", Auto.parts - {"bayes"}):  # it would take most of a minute to get past them
        survives("auto", data, 200, fronts=False)
