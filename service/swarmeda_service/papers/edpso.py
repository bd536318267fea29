"""Iqbal and Montes de Oca's tables 1 to 4."""

from swarmeda_service.papers.study import Published, Row, Study

_CHI, _PHI = 0.729, 2.05
_EVALUATIONS_PER_DIMENSION = 4000
_GOALS = {"sphere": 0.01, "rosenbrock": 100, "rastrigin": 100, "griewank": 0.1, "ackley": 0.1}

# The mean final value, the mean evaluations to the goal and the success rate: EDPSO's, then the canonical PSO's.
_FIGURES = {
    ("sphere", 30): ((0.0, 5_988, 1.0), (0.0, 13_049, 1.0)),
    ("sphere", 40): ((0.0, 8_717, 1.0), (0.0, 19_365, 1.0)),
    ("sphere", 50): ((0.0, 11_971, 1.0), (0.0, 27_451, 1.0)),
    ("rosenbrock", 30): ((22.3, 20_921, 0.96), (37.48, 20_969, 0.86)),
    ("rosenbrock", 40): ((37.3, 24_896, 0.9), (55.06, 38_442, 0.83)),
    ("rosenbrock", 50): ((48.12, 50_442, 0.86), (102.4, 61_124, 0.66)),
    ("rastrigin", 30): ((25.6, 18_549, 1.0), (73.52, 7_880, 0.9)),
    ("rastrigin", 40): ((33.43, 28_045, 1.0), (133.15, 13_296, 0.16)),
    ("rastrigin", 50): ((56.18, 41_659, 1.0), (203.8, None, 0.0)),
    ("griewank", 30): ((0.0012, 5_520, 1.0), (0.023, 11_907, 0.93)),
    ("griewank", 40): ((0.00098, 7_866, 1.0), (0.037, 17_563, 0.93)),
    ("griewank", 50): ((0.0029, 10_741, 1.0), (0.1, 24_584, 0.76)),
    ("ackley", 30): ((0.000019, 5_656, 1.0), (13.35, 13_980, 0.06)),
    ("ackley", 40): ((0.00004, 8_437, 1.0), (18.78, None, 0.0)),
    ("ackley", 50): ((0.7, 20_284, 0.96), (18.3, None, 0.0)),
}

STUDY = Study(
    name="edpso",
    source="Iqbal and Montes de Oca (2006), tables 3 and 4",
    note="The paper's particles may leave the range, and ours are kept inside it.",
    runs=30,
    algorithms={
        "edpso": {"name": "edpso", "population": 40},
        "pso": {"name": "pso", "population": 40, "inertia": _CHI, "c1": _CHI * _PHI, "c2": _CHI * _PHI},
    },
    rows=[
        Row(
            f"{name} {dimensions}",
            {"name": name, "dimensions": dimensions, "shift": True, "goal": _GOALS[name]},
            {"evaluations": _EVALUATIONS_PER_DIMENSION * dimensions},
            tuple(Published(mean, evaluations_to_goal=count, success_rate=rate) for mean, count, rate in figures),
            quick=dimensions == 30,
        )
        for (name, dimensions), figures in _FIGURES.items()
    ],
    metric_schema=("mean", "evaluations_to_goal", "success_rate"),
    zero=1e-6,
)
