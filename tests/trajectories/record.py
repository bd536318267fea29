"""Reference trajectories: the points that each algorithm proposes on fixed problems with fixed seeds.

    python -m tests.trajectories.record [NAME...]            record them again, after an intended change of behaviour
    python -m tests.trajectories.record --check [NAME...]    list the ones that differ

A search amplifies rounding differences, so whole trajectories can only be compared where numpy and BLAS round as they
did for the recording. `arithmetic` identifies that. The first points can be compared anywhere, with a tolerance.

This file uses only the public interface, so it also runs as a script against an earlier release.
"""

import argparse
import hashlib
import json
import platform
import sys
from pathlib import Path

import numpy as np
import scipy
import scipy.linalg
import scipy.special

import swarmeda

REFERENCE = Path(__file__).with_name("reference.json")
FIRST_POINTS = 6
_SEGMENTS = 4  # digests for each trajectory, which show roughly where two of them part


def rosenbrock(x):
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def rastrigin(x):
    return float(((x - 1.7) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.7))).sum())


def bowl(x):
    return float(((x - 1) ** 2).sum() + (x.sum() - 2) ** 2)


def walls(x):
    return bowl(x), [x @ x - 1.5, x[0] - x[1] + 0.3]


def mixed(x):
    kind = {"a": 1, "b": 0, "c": 2}[x["kind"]]
    return (np.log10(x["rate"]) + 2 - kind) ** 2 + (x["layers"] - 3 - x["drop"]) ** 2 + kind + np.sin(9 * x["drop"])


def choices(x):
    picks = np.array(list(x.values()))
    return float(((picks[1:] * 3 + picks[:-1] + np.arange(len(picks) - 1)) % 5).sum() + np.sin(picks).sum() / 7)


def route(x):
    return float(np.abs(np.diff(np.sin(x["stops"]))).sum()) + rosenbrock(np.array(x["speeds"]))


def box(dimensions):
    return {"bounds": [(-5, 5)] * dimensions}


MIXED = {
    "drop": {"type": "float", "low": 0, "high": 1},
    "kind": {"type": "categorical", "choices": ["a", "b", "c"]},
    "layers": {"type": "int", "low": 1, "high": 8},
    "rate": {"type": "float", "low": 1e-5, "high": 1, "log": True},
}
CHOICES = {f"c{index}": {"type": "categorical", "choices": [0, 1, 2, 3]} for index in range(7)}
BITS = {f"b{index:02}": {"type": "bool"} for index in range(16)}
ROUTE = {
    "stops": {"type": "permutation", "items": list(range(8))},
    "speeds": {"type": "float", "low": -2, "high": 2, "size": 2},
}
INTEGERS = {name: {"type": "int" if name < "c" else "float", "low": -5, "high": 5} for name in "abcd"}
MINIMIZED = [{"name": name, "direction": "minimize"} for name in "fg"]


def _named(name, evaluations=300, **options):
    return (lambda x, rng: rastrigin(x)), evaluations, box(4) | {"algorithm": {"name": name, **options}}


def _two_objectives(x, rng):
    return {"f": bowl(x), "g": float(x @ x)}


# Each is a function of the point and a random generator, a budget, and further arguments of `minimize`.
CASES = {
    **{name: _named(name) for name in ("acor", "eda", "edpso", "gbest_eda", "pepso", "pseda", "pso")},
    **{f"{name} async": _named(name, 150, update="async") for name in ("edpso", "pseda", "pso")},
    "pso ring": _named("pso", topology="ring", constriction=True, bound_handling="reflect"),
    "binary_pso": (lambda x, rng: choices(x), 300, {"space": BITS, "algorithm": "binary_pso"}),
    **{name: (lambda x, rng: route(x), 300, {"space": ROUTE, "algorithm": name}) for name in ("ehbsa", "nhbsa")},
    "cma": (lambda x, rng: rastrigin(x), 1500, box(2) | {"algorithm": "cma"}),
    "cma mixed": (lambda x, rng: mixed(x), 300, {"space": MIXED, "algorithm": "cma"}),
    "cma constrained": (lambda x, rng: walls(x), 300, box(3) | {"constraints": 2, "algorithm": "cma"}),
    "pareto_swarm": (_two_objectives, 300, box(3) | {"metrics": MINIMIZED, "algorithm": "pareto_swarm"}),
    "auto few": (lambda x, rng: bowl(x), 20, box(3)),
    "auto few constrained": (lambda x, rng: walls(x), 18, box(3) | {"constraints": 2}),
    "auto few mixed parallel": (lambda x, rng: mixed(x), 18, {"space": MIXED, "parallelism": 3}),
    "auto front": (_two_objectives, 50, box(3) | {"metrics": MINIMIZED}),
    "auto valley": (lambda x, rng: rosenbrock(x), 1200, box(4)),
    "auto separable": (lambda x, rng: rastrigin(x), 900, box(4)),
    "auto parallel": (lambda x, rng: rosenbrock(x), 1200, box(4) | {"parallelism": 8}),
    "auto separable parallel": (lambda x, rng: rastrigin(x), 500, box(5) | {"parallelism": 8}),
    "auto rounded": (lambda x, rng: float(f"{rosenbrock(x) + 1:.5g}"), 900, box(3)),
    "auto crashes": (lambda x, rng: None if rng.random() < 0.15 or x[0] > 3 else rosenbrock(x), 700, box(3)),
    "auto noisy": (lambda x, rng: bowl(x) + rng.normal(0, 0.1), 900, box(3) | {"noisy": True}),
    "auto undeclared noise": (lambda x, rng: bowl(x) + rng.normal(0, 0.1), 400, box(2)),
    "auto low budget": (lambda x, rng: bowl(x), 300, box(120)),
    "auto sparse": (lambda x, rng: rosenbrock(x[5::20]), 400, box(60)),
    "auto curve": (lambda x, rng: bowl(np.cumsum(x) / 10), 150, box(70)),
    "auto fit": (
        lambda x, rng: {"y": x[0] * np.exp(x[1] * np.arange(4) / 5)},
        80,
        box(2) | {"metrics": [{"name": "y", "match": [4, 2.1, 0.9, 0.5]}]},
    ),
    "auto mixed": (lambda x, rng: mixed(x), 1100, {"space": MIXED}),
    "auto choices": (lambda x, rng: choices(x), 1100, {"space": CHOICES}),
    "auto bits": (lambda x, rng: choices(x), 1100, {"space": BITS}),
    "auto order and floats": (lambda x, rng: route(x), 250, {"space": ROUTE}),
    "auto constrained": (lambda x, rng: walls(x), 700, box(4) | {"constraints": 2}),
    "auto constrained parallel": (lambda x, rng: walls(x), 400, box(4) | {"constraints": 2, "parallelism": 8}),
    "auto constrained rounded": (
        lambda x, rng: (float(f"{bowl(x):.6g}"), [float(f"{each:.6g}") for each in walls(x)[1]]),
        400,
        box(4) | {"constraints": 2},
    ),
    "auto constrained noisy": (
        lambda x, rng: (bowl(x) + rng.normal(0, 0.01), walls(x)[1]),
        600,
        box(3) | {"constraints": 2, "noisy": True},
    ),
    "auto constrained integers": (
        lambda x, rng: walls(np.array(list(x.values())) / 2),
        400,
        {"space": INTEGERS, "constraints": 2},
    ),
    "auto no value outside": (
        lambda x, rng: (bowl(x) if max(walls(x)[1]) <= 0 else None, walls(x)[1]),
        300,
        box(3) | {"constraints": 2},
    ),
    "auto equality": (
        lambda x, rng: {"f": rastrigin(x), "h": float(x @ x)},
        700,
        box(3) | {"metrics": [MINIMIZED[0], {"name": "h", "equals": 4, "tolerance": 1e-3}]},
    ),
    "auto absolute equality": (lambda x, rng: (bowl(x), [abs(x @ x - 1) - 1e-4]), 400, box(4) | {"constraints": 1}),
    "auto rule": (lambda x, rng: rosenbrock(x), 400, box(3) | {"require": ["x0 + x1 + x2 <= 2"]}),
}


def _digest(data):
    return hashlib.sha256(data).hexdigest()[:10]


def arithmetic():
    """Differs between machines whose libraries, processor or BLAS kernel round differently."""
    rng, results = np.random.default_rng(0), []
    for size in (3, 7, 40, 130):
        matrix = rng.standard_normal((size, size))
        square = matrix @ matrix.T + np.eye(size)
        results += [square, square @ matrix[0], *np.linalg.eigh(square), *np.linalg.qr(matrix), np.linalg.pinv(matrix)]
        results += [scipy.linalg.cholesky(square), scipy.linalg.solve(square, matrix), matrix.sum(axis=1)]
        results += [each(np.abs(matrix)) for each in (np.exp, np.log, np.cos, np.cbrt, scipy.special.log_ndtr)]
    versions = f"{np.__version__} {scipy.__version__} {platform.machine()} {platform.libc_ver()} {sys.version_info[:2]}"
    return _digest(versions.encode() + b"".join(result.tobytes() for result in results))


def trajectory(name):
    function, evaluations, fields = CASES[name]
    rng, points = np.random.default_rng(0), []

    def objective(x):
        numbers = [entry for each in x.values() for entry in np.ravel(each).tolist()] if isinstance(x, dict) else x
        points.append([float(ord(each) if isinstance(each, str) else each) for each in numbers])
        return function(x, rng)

    result = swarmeda.minimize(objective, evaluations=evaluations, seed=1, progress=False, **fields)
    return {
        "first": [float(f"{sum(point):.9g}") for point in points[:FIRST_POINTS]],
        "digests": [_digest(segment.tobytes()) for segment in np.array_split(np.array(points), _SEGMENTS)],
        "parts": sorted({row["part"] for row in result.trace if "part" in row}),
    }


def load():
    return json.loads(REFERENCE.read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true")
    parser.add_argument("names", nargs="*", help="cases whose name contains one of these; by default all")
    arguments = parser.parse_args()
    names = [name for name in CASES if any(part in name for part in arguments.names or [""])]
    if len(names) < len(CASES) or arguments.check:
        reference = load()
        if reference["arithmetic"] != arithmetic():
            sys.exit("This machine rounds differently from the one that recorded them: record all of them again.")
    else:
        reference = {"arithmetic": arithmetic()}
    found = {name: trajectory(name) for name in names}
    if not arguments.check:
        lines = (f"{json.dumps(name)}: {json.dumps(item)}" for name, item in (reference | found).items())
        REFERENCE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    elif changed := [name for name in names if found[name] != reference[name]]:
        sys.exit(f"{len(changed)} of {len(names)} differ: {', '.join(changed)}")
    else:
        print(f"all {len(names)} are identical")


if __name__ == "__main__":
    main()
