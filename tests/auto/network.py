"""A cheap stand-in for the tuning of a neural network."""

import math

NETWORK_SPACE = {
    "rate": {"type": "float", "low": 1e-6, "high": 1, "log": True},
    "dropout": {"type": "float", "low": 0, "high": 0.8},
    "layers": {"type": "int", "low": 1, "high": 8},
    "width": {"type": "int", "low": 8, "high": 2048, "log": True},
    "batch": {"type": "int", "low": 8, "high": 1024, "log": True},
    "optimizer": {"type": "categorical", "choices": ["sgd", "adam", "rmsprop"]},
    "activation": {"type": "categorical", "choices": ["relu", "gelu", "tanh", "sigmoid"]},
    "norm": {"type": "bool"},
}


def network(x):
    """Shaped like a validation loss: the best rate depends on the optimizer and batch, and too high a rate diverges."""
    best_rate, floor = {"sgd": (-1.2, 0.03), "adam": (-3.2, 0.0), "rmsprop": (-3.6, 0.015)}[x["optimizer"]]
    miss = math.log10(x["rate"]) - best_rate - 0.5 * math.log10(x["batch"] / 64)
    if miss > 1.8:
        return 1.0
    size = math.log2(x["layers"] * x["width"])
    loss = floor + 0.3 * math.tanh(0.2 * miss**2) + 0.004 * (size - 9.5) ** 2 + 0.003 * (x["layers"] - 3) ** 2
    loss += 0.4 * (x["dropout"] - 0.025 * size) ** 2 + 0.004 * math.log2(x["batch"] / 48) ** 2
    return loss + {"relu": 0.008, "gelu": 0.0, "tanh": 0.03, "sigmoid": 0.08}[x["activation"]] + 0.01 * (not x["norm"])
