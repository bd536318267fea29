"""Tunes a support vector classifier over a mixed space, on the wine data that comes with scikit-learn.

Start `swarmeda up`, and watch the job in the dashboard as it runs: python examples/tune_classifier.py
"""

from typing import Any

from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import swarmeda

SPACE = {
    "C": {"type": "float", "low": 1e-2, "high": 1e3, "log": True},
    "gamma": {"type": "float", "low": 1e-4, "high": 1, "log": True},
    "kernel": {"type": "categorical", "choices": ["rbf", "poly", "sigmoid"]},
    "degree": {"type": "int", "low": 2, "high": 4},
    "balanced": {"type": "bool"},
}

features, labels = load_wine(return_X_y=True)


def accuracy(x: dict[str, Any]) -> float:
    weights = "balanced" if x["balanced"] else None
    classifier = SVC(C=x["C"], gamma=x["gamma"], kernel=x["kernel"], degree=x["degree"], class_weight=weights)
    return cross_val_score(make_pipeline(StandardScaler(), classifier), features, labels, cv=3).mean()


job = swarmeda.Client().create(
    {
        "name": "wine classifier",
        "objective": {"type": "external"},
        "space": SPACE,
        "direction": "maximize",
        "stop": {"evaluations": 50},
        "seed": 1,
    }
)
best = job.optimize(accuracy).best
assert best, "every evaluation failed"
print(f"cross-validated accuracy {best.value:.3f}, with {best.x}")
