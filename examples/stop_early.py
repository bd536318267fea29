"""Tunes a neural network on the digits that come with scikit-learn, and gives up on hopeless runs early.

The function is a generator that yields the best validation loss so far after each epoch: python examples/stop_early.py
"""

import math
from collections.abc import Iterator
from typing import Any

from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

import swarmeda

EPOCHS = 27
SPACE = {
    "hidden_layer_sizes": {"type": "categorical", "choices": [[16], [48], [32, 32]]},
    "activation": {"type": "categorical", "choices": ["relu", "tanh", "logistic"]},
    "alpha": {"type": "float", "low": 1e-6, "high": 1, "log": True},
    "learning_rate_init": {"type": "float", "low": 1e-4, "high": 1, "log": True},
    "solver": {"type": "categorical", "choices": ["adam", "sgd"]},
    "beta_1": {"type": "float", "low": 0.5, "high": 0.99, "when": {"solver": ["adam"]}},
    "momentum": {"type": "float", "low": 0, "high": 0.99, "when": {"solver": ["sgd"]}},
}

images, digits = load_digits(return_X_y=True)
train_images, test_images, train_digits, test_digits = train_test_split(images / 16, digits, random_state=0)


def train(x: dict[str, Any]) -> Iterator[float]:
    network = MLPClassifier(**x, batch_size=128, random_state=0)
    best = math.inf  # one would keep the weights of the best epoch
    for _ in range(EPOCHS):
        network.partial_fit(train_images, train_digits, classes=range(10))
        best = min(best, log_loss(test_digits, network.predict_proba(test_images)))
        yield best


if __name__ == "__main__":
    result = swarmeda.minimize(train, space=SPACE, evaluations=20, early_stop=True, seed=1)
    epochs = sum(trial.stopped_at_step or EPOCHS for trial in result.history)
    print(f"validation loss {result.value:.3f} after {epochs} epochs in place of {20 * EPOCHS}, with {result.x}")
