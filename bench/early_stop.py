"""Early stopping on a real training run, beside training every trial to its end and Optuna's TPE with Hyperband.

Each solver may train for so many epochs in all, and is scored by its best loss. Only a trial that ended has a loss.

python -m bench.early_stop [--seeds 10] [--first-seed 101]    (about seven minutes)
"""

import argparse
import math
import statistics
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import optuna
from threadpoolctl import threadpool_limits

import swarmeda
from examples.stop_early import EPOCHS, SPACE, train

BUDGETS = (15 * EPOCHS, 30 * EPOCHS)
EPOCHS_A_TRIAL = 7  # about what one takes with early stopping


class Meter:
    def __init__(self, budget: int) -> None:
        self.left, self.best = budget, math.inf

    def train(self, x: dict[str, Any]) -> Iterator[float]:
        for epoch, loss in enumerate(train(x), 1):
            self.left -= 1
            if epoch == EPOCHS and self.left >= 0:
                self.best = min(self.best, loss)
            yield loss

    def is_spent(self, *_: object) -> bool:
        return self.left <= 0


def auto(meter: Meter, seed: int, early_stop: bool) -> None:
    trials = meter.left // (EPOCHS_A_TRIAL if early_stop else EPOCHS)
    swarmeda.minimize(
        meter.train, space=SPACE, evaluations=trials, early_stop=early_stop, seed=seed, callback=meter.is_spent
    )


def hyperband(meter: Meter, seed: int) -> None:
    def objective(trial: optuna.Trial) -> float:
        x: dict[str, Any] = {}
        for name, parameter in SPACE.items():
            if any(x[parent] not in values for parent, values in parameter.get("when", {}).items()):
                continue
            if choices := parameter.get("choices"):
                x[name] = choices[trial.suggest_categorical(name, range(len(choices)))]
            else:
                x[name] = trial.suggest_float(name, parameter["low"], parameter["high"], log="log" in parameter)
        for epoch, loss in enumerate(meter.train(x), 1):
            trial.report(loss, epoch)
            if epoch < EPOCHS and trial.should_prune():
                raise optuna.TrialPruned
        return loss

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler, pruner = optuna.samplers.TPESampler(seed=seed), optuna.pruners.HyperbandPruner(1, EPOCHS)
    study = optuna.create_study(sampler=sampler, pruner=pruner, study_name=str(seed))  # the name seeds the brackets
    while not meter.is_spent():
        study.optimize(objective, 1, catch=[ValueError])


SOLVERS: dict[str, Callable[[Meter, int], None]] = {
    "auto": partial(auto, early_stop=False),
    "auto, early_stop": partial(auto, early_stop=True),
    "TPE, Hyperband": hyperband,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=101, help="those up to 100 were used for tuning")
    given = parser.parse_args()
    warnings.simplefilter("ignore")  # of overflows, where training diverges
    threadpool_limits(1)
    for name, solve in SOLVERS.items():
        for budget in BUDGETS:
            meters = [Meter(budget) for _ in range(given.seeds)]
            for seed, meter in enumerate(meters, given.first_seed):
                solve(meter, seed)
            low, median, high = statistics.quantiles([meter.best for meter in meters], method="inclusive")
            print(f"{name}, {budget} epochs: median loss {median:.4f}, quartiles {low:.4f} to {high:.4f}", flush=True)


if __name__ == "__main__":
    main()
