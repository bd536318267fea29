"""Small fits, each with one difficulty. A case gives its options for `minimize`, and the function."""

import zlib

import numpy as np

TIMES = np.linspace(0, 6, 25)
SIGMA = 0.02


def number(low, high, **more):
    return {"type": "float", "low": low, "high": high, **more}


SPACE = {"a": number(0, 10), "k": number(0, 3), "c": number(-2, 2)}
TRUTH = {"a": 3.0, "k": 0.8, "c": 0.5}


def decay(x, times=TIMES):
    return x["a"] * np.exp(-x["k"] * times) + x["c"]


def rounded(model, digits):
    return lambda x: np.array([float(f"{each:.{digits}g}") for each in model(x)])


def observe(model, truth, seed=0):
    exact = model(truth)
    return exact + SIGMA * np.random.default_rng(seed).normal(size=len(exact))


def case(model=decay, truth=TRUTH, space=SPACE, f=None, limits=(), **options):
    """With the sum of squares at the truth, which any good fit beats."""
    data = observe(model, truth)
    metrics = [{"name": "y", "match": data, "sigma": SIGMA}, *limits]
    return f or model, {"space": space, "metrics": metrics, **options}, (((model(truth) - data) / SIGMA) ** 2).sum()


def crashes(x):
    if zlib.crc32(repr(x).encode()) % 5 == 0:
        raise RuntimeError("it crashed")
    return decay(x)


def hinge(x):
    return x["a"] * np.maximum(TIMES - 2 * x["k"], 0) + x["c"]


def cascade(x):
    return x["a"] * (TIMES * x["k"] / x["n"]) ** x["n"] * np.exp(x["n"] - x["k"] * TIMES)


def shapes(x):
    rest = {"exp": np.exp(-x["k"] * TIMES), "ratio": 1 / (1 + x["k"] * TIMES), "bell": np.exp(-x["k"] * TIMES**2)}
    return x["a"] * rest[x["shape"]] + x.get("c", 0)


def with_area(x):
    return {"y": decay(x), "area": x["a"] * x["k"] ** 2}


AREA = {"name": "area"}
CASES = {
    "rounded": case(f=rounded(decay, 4)),
    "crashes": case(f=crashes),
    "failing region": case(f=lambda x: decay(x) * (np.nan if x["k"] > 0.85 or x["a"] > 6 else 1)),
    "penalty": case(f=lambda x: np.full(25, 1e6) if x["k"] > 0.9 else decay(x)),
    "kink": case(hinge),
    "log scales": case(space=SPACE | {"a": number(1e-4, 1e4, log=True), "k": number(1e-3, 1e2, log=True)}),
    "steps": case(space=SPACE | {"a": number(0, 10, step=0.01), "k": number(0, 3, step=0.001)}),
    "rule": case(require=["a * k <= 2.4"]),
    "equality rule": case(require=["a + c == 3.5"]),
    "constraint": case(f=with_area, limits=[AREA | {"min": 1.92}]),
    "other constraint": case(f=with_area, limits=[AREA | {"max": 1.92}]),
    "equality constraint": case(f=with_area, limits=[AREA | {"equals": 1.92}]),
    "integer": case(
        cascade,
        {"a": 3, "k": 2.0, "n": 4},
        {"a": SPACE["a"], "k": number(0.1, 5), "n": {"type": "int", "low": 1, "high": 12}},
    ),
    "choice": case(
        shapes,
        TRUTH | {"shape": "ratio"},
        SPACE
        | {"shape": {"type": "categorical", "choices": ["exp", "ratio", "bell"]}}
        | {"c": number(-2, 2, when={"shape": ["exp", "ratio"]})},
    ),
    "basins": case(lambda x: x["a"] * np.sin(3 * x["k"] * TIMES + x["c"])),
    "long series": case(lambda x: decay(x, np.linspace(0, 6, 20_000))),
}
