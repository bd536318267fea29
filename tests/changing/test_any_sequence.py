"""Whatever the order of changes, asks and tells, no measurement changes and no trial lies outside the space."""

import random

import pytest

from tests.changing.helpers import change, copy_of, waiting
from tests.rig import external

CHOICES, ITEMS = ["a", "b", "c", "d"], ["p", "q", "r", "s"]
BUDGET = 45


def random_parameter(rng, name):
    low = rng.randint(0, 4)
    high = low + rng.choice([0, 2, 4, 6])
    items = rng.sample(ITEMS, rng.randint(2, 4))
    return {
        "f": {"type": "float", "low": low, "high": high} | rng.choice([{}, {}, {"step": 0.5}]),
        "n": {"type": "int", "low": low, "high": high},
        "c": {"type": "categorical", "choices": rng.sample(CHOICES, rng.randint(1, 4))},
        "s": {"type": "subset", "items": items, "size": sorted([1, rng.randint(1, len(items))])},
        "l": {"type": "int", "low": low, "high": high, "size": 2},
        "o": {"type": "permutation", "items": rng.sample(ITEMS[:3], 3)},
        "w": {"type": "float", "low": low, "high": high + 1, "when": {"on": [rng.random() < 0.5]}},
    }[name]


WAS = {"f": 3.25, "n": 2, "l": [1, 2], "o": ["p", "q", "r"], "w": 1.5}


def is_active(parameter, x):
    return all(x[parent] in values for parent, values in parameter.get("when", {}).items())


def allows(parameter, value):
    match parameter["type"]:
        case "categorical":
            return value in parameter["choices"]
        case "subset":
            return set(value) <= set(parameter["items"]) and parameter["size"][0] <= len(value) <= parameter["size"][1]
        case "float" | "int":
            return all(
                parameter["low"] <= each <= parameter["high"] for each in (value if "size" in parameter else [value])
            )
    return True


def holds(space, x):
    active = {name for name, parameter in space.items() if is_active(parameter, x)}
    return x.keys() == active and all(allows(space[name], x[name]) for name in x)


def plain(x):
    """A subset is shown in the order of the job's present items."""
    return x | {"s": sorted(x["s"])}


class Model:
    """What a user who keeps their own notes expects of the job."""

    def __init__(self, api, rng, algorithm):
        self.api, self.rng = api, rng
        self.space = {name: random_parameter(rng, name) for name in "cs"} | {"on": {"type": "bool"}}
        self.job = api.create(external(BUDGET, space=self.space, algorithm=algorithm, parallelism=3))
        self.points, self.values = {}, {}

    def ask(self):
        for trial in self.api.ask(self.job, self.rng.randint(1, 4), wait=0):
            assert holds(self.space, x := plain(trial["x"]))
            if trial["id"] not in self.points:
                withdrawn = [each["id"] for each in waiting(self.api, self.job) if each["outside"]]
                assert x not in [point for other, point in self.points.items() if other not in withdrawn]
            assert self.points.setdefault(trial["id"], x) == x

    def tell(self):
        results = {trial: self.rng.random() for trial in self.points.keys() - self.values if self.rng.random() < 0.7}
        body = [{"id": trial, "value": value} for trial, value in results.items()]
        assert self.api.act(self.job, "tell", results=body)["accepted"] == len(results)
        self.values |= results

    def give_back(self):
        self.api.act(self.job, "extend", ids=list(self.points.keys() - self.values), lease_seconds=0)

    def correct(self):
        if self.values:
            self.values[trial := self.rng.choice(sorted(self.values))] = value = self.rng.random()
            self.api.call("PATCH", f"/v1/jobs/{self.job}/evaluations/{trial}", json={"value": value})

    def change(self):
        parameter = random_parameter(self.rng, name := self.rng.choice("fncslow"))
        was = {} if name in self.space else {"was": WAS[name]}
        if change(self.api, self.job, space={name: parameter | was})["stop_reason"] == "exhausted":
            self.api.post(f"/v1/jobs/{self.job}/resume", json={})
        self.space[name] = parameter
        for x in self.points.values():
            x |= {name: WAS[name]} if was and is_active(parameter, x) else {}

    def move(self):
        self.job = copy_of(self.api, self.job)

    def check(self):
        rows, job = self.api.rows(self.job), self.api.job(self.job)
        expected = {trial: (self.points[trial], value) for trial, value in self.values.items()}
        assert {row["id"]: (plain(row["x"]), row["value"]) for row in rows} == expected
        assert [row["outside"] for row in rows] == [not holds(self.space, row["x"]) for row in rows]
        inside = [row for row in rows if not row["outside"]]
        best = min(inside, key=lambda row: row["value"], default=None)
        assert (job["best"] and (job["best"]["evaluation"], job["best"]["x"])) == (best and (best["id"], best["x"]))
        assert job["evaluations"] + job["added_evaluations"] == len(rows)
        assert job["evaluations"] <= BUDGET
        assert job["error"] is None
        out = {trial: x for trial, x in self.points.items() if trial not in self.values}
        assert {trial["id"]: plain(trial["x"]) for trial in waiting(self.api, self.job)} == out


@pytest.mark.parametrize("seed", range(3))
def test_no_measurement_changes_and_no_trial_lies_outside(api, seed):
    rng = random.Random(seed)
    algorithm = [{"name": "pso", "population": 5}, {"name": "edpso", "population": 4}, "auto"][seed % 3]
    model = Model(api, rng, algorithm)
    steps = [model.ask, model.tell, model.change, model.give_back, model.correct, model.move]
    for step in rng.choices(steps, [8, 5, 5, 1.5, 1, 1], k=40):
        step()
        model.check()
