import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from pydantic import ValidationError

from swarmeda.core.state import StateError, pack, unpack
from swarmeda.search import Search
from swarmeda.spec.job import Stop
from tests.searching import ALGORITHMS, BITS, BOX, MIXED, bowl, job, quick, reloaded, run, sized


@quick(80)
@given(
    update=st.sampled_from(["sync", "async"]),
    population=st.integers(2, 9),
    budget=st.integers(1, 40),
    space=st.sampled_from([BOX, MIXED, BITS]),
    patience=st.none() | st.integers(1, 12),
    seed=st.integers(0, 2**53),
)
def test_the_books_balance_however_results_arrive(update, population, budget, space, patience, seed):
    algorithm = sized("edpso", population, update=update)
    spec = job(algorithm, budget, constraints=1, goal=1, stop={"patience": patience}, seed=seed, **space)
    search, rng, told, rows = Search(spec), np.random.default_rng(seed), {}, []
    while not search.stop_reason():
        ids = np.sort(rng.permutation(search.open_ids())[: rng.integers(1, 5)])
        assert len(ids) and ids.max() < budget and not told.keys() & set(ids.tolist())
        assert all(search.is_open(trial) for trial in ids)
        values, limits = rng.choice([0, 1, 2, 3, np.nan], len(ids)), rng.choice([0.0, 0, 1, 2], (len(ids), 1))
        points = spec.search_space.show(search.params_of(ids))
        told |= dict(zip(ids.tolist(), zip(limits[:, 0], values, points, strict=True), strict=True))
        search.tell(ids, values, limits)
        assert not any(search.is_open(trial) for trial in ids)
        rows += search.take_rows()
        search = reloaded(search) if rng.random() < 0.2 else search

    good = {trial: result for trial, result in told.items() if not np.isnan(result[1])}
    progress = search.progress
    assert (progress.evaluations, progress.failures) == (len(told), len(told) - len(good))
    assert len(told) == budget or search.stop_reason() == "patience"
    assert (search.open_row(0) or rows[-1])["evaluations"] == len(told)
    assert progress.goal_id == min(
        (trial for trial, (g, value, _) in good.items() if not g and value <= 1), default=None
    )
    if not good:
        assert search.best() is None
        return
    best = min(good, key=lambda trial: (*good[trial][:2], trial))
    violation, value, x = good[best]
    assert search.best() == {"x": x, "value": value, "feasible": violation == 0, "evaluation": best, "metrics": {}}


def test_12_of_25_results_and_the_rest_backwards_give_the_same_run():
    spec = job(sized("edpso", 25), 75)
    search, f = Search(spec), bowl(spec)
    for ids in [np.arange(12), *np.arange(24, 11, -1)[:, None]]:
        search.tell(ids, f(search.params_of(ids)))
    result, expected = run(spec, search=search), run(spec)
    np.testing.assert_array_equal(result.points, expected.points[25:])
    assert result.rows == expected.rows


@pytest.mark.parametrize("name", ["pso", "edpso", "pepso", "gbest_eda", "eda", "acor", "binary_pso"])
def test_a_raised_budget_goes_on_as_if_it_had_been_there_from_the_start(name):
    spec = job(sized(name, 6), 20)
    first = run(spec)
    first.search.change_spec(first.search.spec.with_stop(Stop(evaluations=100)))
    rest, expected = run(spec, search=reloaded(first.search)), run(job(sized(name, 6), 100))
    np.testing.assert_array_equal(np.vstack((first.points, rest.points)), expected.points)
    assert first.rows + rest.rows == expected.rows


@pytest.mark.parametrize("name", ALGORITHMS)
def test_any_algorithm_can_be_resumed_with_a_larger_budget(name):
    first = run(job(sized(name, 6), 20))
    first.search.change_spec(first.search.spec.with_stop(Stop(evaluations=70)))
    assert len(run(first.search.spec, search=reloaded(first.search)).points) == 50


# A box's first 4,096 trials are remembered, so that none is repeated.
@pytest.mark.parametrize(("space", "budgets"), [(BOX, (4400, 12_000)), (BITS, (80, 1600))], ids=["box", "bits"])
def test_a_checkpoint_does_not_grow_with_the_run(space, budgets):
    early, late = (run(job("edpso", budget, **space)).search.save() for budget in budgets)
    assert len(late) < len(early) + 100


def test_a_misspelt_field_is_never_ignored():
    with pytest.raises(ValidationError, match="did you mean 'evaluations'"):
        job(stop={"evalutions": 5})


LEAVES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**130), 2**130),
    st.floats(),
    st.complex_numbers(),
    st.text(max_size=5),
    arrays.arrays(
        st.sampled_from([float, complex, bool, np.int64]), arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
    ).flatmap(lambda array: st.sampled_from([array, array.T, array[..., None][..., ::-1]])),
)
STATES = st.recursive(
    LEAVES, lambda parts: st.lists(parts, max_size=3) | st.dictionaries(st.sampled_from("abc"), parts), max_leaves=6
)


def exactly(item):
    if isinstance(item, np.ndarray):
        return item.dtype, item.shape, item.tobytes()
    if isinstance(item, dict):
        return {key: exactly(part) for key, part in item.items()}
    return [exactly(part) for part in item] if isinstance(item, list) else repr(item)


@quick(50)
@given(STATES)
def test_state_comes_back_exactly(state):
    assert exactly(unpack(pack(state))) == exactly(state)


def test_a_checkpoint_that_is_cut_short_foreign_or_newer_is_refused():
    spec = job(sized("pso", 2))
    saved = Search(spec).save()
    foreign = Search(job("eda")).save()
    for snapshot in [foreign, b"\x09" + saved[1:], *(saved[:end] for end in range(len(saved)))]:
        with pytest.raises(StateError):
            Search(spec, snapshot)
