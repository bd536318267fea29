"""The settings of Zhao's sections IV and V. The text that we have lacks its ten functions and all its figures."""

from swarmeda_service.papers.study import Row, Study

_POPULATION, _GENERATIONS = 1000, 100

STUDY = Study(
    name="gbest-eda",
    source="Zhao (2018), section V",
    note="The paper has no table to match. The settings are its own; the functions and the number of runs are ours.",
    runs=20,
    algorithms={
        "gbest_eda": {"name": "gbest_eda", "population": _POPULATION},
        "gbest_eda literal": {"name": "gbest_eda", "population": _POPULATION, "selection": 0},
        "ga_eda": {"name": "eda", "population": _POPULATION, "crossover": True},
        "eda": {"name": "eda", "population": _POPULATION},
    },
    rows=[
        Row(
            name,
            {"name": name, "dimensions": 10, "range": [-1, 1], "shift": True},
            {"evaluations": _POPULATION * _GENERATIONS},
            quick=name in ("sphere", "rastrigin"),
        )
        for name in ("sphere", "rosenbrock", "ackley", "griewank", "rastrigin")
    ],
)
