"""No order of asks, tells, additions and corrections makes any algorithm raise or stall, in any mode."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from swarmeda.search import Search
from swarmeda.search.changes import add_points, revise
from swarmeda.search.results import Results
from swarmeda.spec.outcomes import Outcome
from tests.searching import ALGORITHMS, ASYNCHRONOUS, BITS, assert_valid, bowl, job, quick, reloaded, sized

MODES = [(name, "") for name in ALGORITHMS] + [(name, "async") for name in (*ASYNCHRONOUS, "auto")]
ACTIONS = ["ask", "ask", "tell", "tell last", "tell all", "fail", "add point", "add result", "correct", "reload"]


class User:
    """Does to a search what the service does for a user's requests."""

    def __init__(self, spec):
        self.spec, self.search, self.f = spec, Search(spec), bowl(spec)
        self.rng = np.random.default_rng(0)
        self.handed_out = 0
        self.asked, self.results = [], []

    def do(self, action):
        search = self.search
        if action == "ask":
            for trial in np.setdiff1d(search.open_ids(), self.asked)[:1].tolist():
                self.asked.append(trial)
                self.handed_out = max(self.handed_out, trial + 1)
        elif action.startswith("add"):
            params = self.spec.search_space.decode(self.spec.problem().uniform(self.rng, 1))
            outcome = Outcome(value=float(self.f(params)[0])) if action == "add result" else None
            add_points(search, self.handed_out, params, [outcome])
            self.handed_out += 1
        elif action == "correct" and self.results:
            results = Results.join(self.spec, self.results)
            results = results.pick(results.ids.argsort())
            results.values[0] = -self.rng.random()
            revise(search, results, self.handed_out, results.pick(np.zeros(1, int)), has_initial=True)
        elif action == "reload":
            self.search = reloaded(search)
        elif action == "tell all":
            self.handed_out = max(self.handed_out, int(search.open_ids()[-1]) + 1)
            self.tell(search.open_ids())
        elif self.asked:
            self.tell(np.array([self.asked[-1 if action == "tell last" else 0]]), fails=action == "fail")
        self.results += search.take_results()

    def tell(self, ids, fails=False):
        params = self.search.params_of(ids)
        assert_valid(self.spec, params)
        self.search.tell(ids, self.f(params) * (np.nan if fails else 1))
        self.asked = [trial for trial in self.asked if trial not in ids]


@pytest.mark.parametrize(("name", "mode"), MODES)
@quick(15)
@given(st.lists(st.sampled_from(ACTIONS), min_size=8, max_size=30))
@example(["ask", "tell", "add point", "ask", "tell"])
@example(["add result", "add point", "ask", "tell", "ask", "tell"])
def test_any_order_of_requests(name, mode, actions):
    update = {"update": mode} if mode and name in ASYNCHRONOUS else {}
    space = BITS if name == "binary_pso" else {"bounds": [[0, 1]] * 2}
    user = User(job(sized(name, 4, **update), 5000, parallelism=3 if mode else 1, **space))
    for action in [*actions, "tell all", "tell all"]:
        user.do(action)
        assert len(user.search.open_ids())
