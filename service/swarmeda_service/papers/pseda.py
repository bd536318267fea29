"""Santucci and Milani's tables 1 and 2."""

from swarmeda_service.papers.study import Published, Row, Study

_NEVER = (None, 0.0, None)

# The function, the edge of its range and its goal; then C, Pc and Qm for PSEDA and for PSO.
_FIGURES = (
    ("sphere", 100, 1e-6, (66_788, 1.0, 66_788), (4_227, 1.0, 4_227)),
    ("ellipsoid", 100, 0.5, (71_651, 1.0, 71_651), (5_631, 0.93, 6_035)),
    ("rosenbrock", 100, 1e-6, _NEVER, (214_373, 0.1, 2_143_730)),
    ("griewank", 300, 0.5, (1_787, 1.0, 1_787), (2_507, 0.97, 2_585)),
    ("ackley", 100, 0.01, (5_447, 1.0, 5_447), (2_527, 1.0, 2_527)),
    ("ackley", 32, 0.01, (5_447, 1.0, 5_447), (2_527, 1.0, 2_527)),
    ("rastrigin", 5, 0.01, (8_397, 1.0, 8_397), _NEVER),
    ("weierstrass", 0.5, 0.5, (8_263, 1.0, 8_263), (3_050, 0.2, 15_250)),
    ("schaffer", 100, 0.5, (6_234, 0.97, 6_447), _NEVER),
)

STUDY = Study(
    name="pseda",
    source="Santucci and Milani (2011), table 2",
    note="The paper gives no population, and 20 fits it. It prints Ackley's range as ±100, but ±32 fits better.",
    runs=30,
    algorithms={"pseda": {"name": "pseda", "population": 20}, "pso": {"name": "pso", "population": 20}},
    rows=[
        Row(
            f"{name} ±{edge}",
            {"name": name, "dimensions": 10, "range": [-edge, edge], "goal": goal},
            {"evaluations": 300_000, "target": goal},  # PSEDA plans from the budget, which the target leaves alone
            tuple(Published(evaluations_to_goal=count, success_rate=rate, qm=qm) for count, rate, qm in figures),
            quick=name in ("sphere", "ellipsoid", "griewank", "rastrigin"),
        )
        for name, edge, goal, *figures in _FIGURES
    ],
    metric_schema=("evaluations_to_goal", "success_rate", "qm"),
)
