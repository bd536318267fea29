"""Small orders, subsets and assignments whose best values are known."""

import numpy as np


def order(items):
    return {"type": "permutation", "items": list(range(items))}


def subset(items, size):
    return {"type": "subset", "items": list(range(items)), "size": size}


def ring(route):
    """The length of a round trip through places on a circle, over the shortest."""
    places = np.exp(2j * np.pi * (np.array(route) * 7 % len(route)) / len(route))
    return float(abs(places - np.roll(places, 1)).sum() / (2 * len(route) * np.sin(np.pi / len(route))))


def misplaced(sequence):
    return sum(item != place * 7 % len(sequence) for place, item in enumerate(sequence))


def inversions(sequence):
    return int(np.triu(np.subtract.outer(sequence, sequence) > 0).sum())


SCHEDULE = {
    "order": order(8),
    "crew": subset(10, [2, 5]),
    "shifts": {"type": "categorical", "choices": ["day", "night", "off"], "size": 4},
    "speed": {"type": "float", "low": 0, "high": 1},
}


def schedule(x):
    """It is 0 for the sorted order, the crew 1, 4 and 7, only nights and a speed of 0.3."""
    wrong = inversions(x["order"]) + len(set(x["crew"]) ^ {1, 4, 7}) + sum(each != "night" for each in x["shifts"])
    return wrong + 10 * (x["speed"] - 0.3) ** 2
