"""Zhou, Zhang and Konstantinidis's tables 1 and 2."""

from swarmeda_service.papers.study import Published, Row, Study

_POPULATION = 200

# By generations: the mean and the deviation of the final value, for PEPSO and then for PSO.
FIGURES = {
    1000: {
        "sphere": ((9.587e-17, 1.623e-16), (1.548e-12, 2.693e-12)),
        "schwefel_2_22": ((1.429e-11, 4.26e-11), (1.086e-08, 3.602e-08)),
        "schwefel_1_2": ((211.8, 106.7), (620.8, 291.6)),
        "schwefel_2_21": ((1.344, 0.4469), (4.073, 1.258)),
        "rosenbrock": ((54.17, 39.16), (119.4, 424.3)),
        "step": ((0.0, 0.0), (0.0, 0.0)),
        "noisy_quartic": ((0.01384, 0.004793), (0.02043, 0.006191)),
        "schwefel_2_26": ((1572.0, 391.6), (1416.0, 348.6)),
        "rastrigin": ((35.0, 20.24), (42.08, 18.54)),
        "ackley": ((5.615e-09, 1.371e-08), (1.803e-07, 1.589e-07)),
        "griewank": ((0.01429, 0.02018), (0.008368, 0.01073)),
        "penalized_1": ((0.004146, 0.02932), (0.002073, 0.01466)),
        "penalized_2": ((2.101e-13, 8.957e-13), (3.302e-09, 1.837e-08)),
    },
    3000: {
        "sphere": ((1.756e-56, 3.405e-56), (5.53e-45, 1.873e-44)),
        "schwefel_2_22": ((7.476e-38, 1.398e-37), (3.433e-30, 9.232e-30)),
        "schwefel_1_2": ((0.4947, 0.4704), (4.642, 3.908)),
        "schwefel_2_21": ((0.008813, 0.006994), (0.1989, 0.109)),
        "rosenbrock": ((39.41, 30.26), (107.9, 424.9)),
        "step": ((0.0, 0.0), (0.0, 0.0)),
        "noisy_quartic": ((0.005218, 0.001885), (0.006852, 0.002398)),
        "schwefel_2_26": ((1569.9, 391.4), (1412.0, 346.8)),
        "rastrigin": ((28.4, 16.22), (34.75, 19.71)),
        "ackley": ((7.852e-15, 7.033e-16), (8.42e-15, 1.705e-15)),
        "griewank": ((0.01365, 0.0201), (0.007928, 0.009858)),
        "penalized_1": ((0.004146, 0.02932), (1.571e-32, 5.529e-48)),
        "penalized_2": ((1.35e-32, 1.106e-47), (1.35e-32, 1.106e-47)),
    },
    5000: {
        "sphere": ((1.398e-95, 7.907e-95), (1.471e-77, 6.468e-77)),
        "schwefel_2_22": ((1.263e-63, 5.074e-63), (1.824e-51, 6.527e-51)),
        "schwefel_1_2": ((0.00255, 0.002881), (0.08114, 0.09738)),
        "schwefel_2_21": ((6.424e-05, 7.231e-05), (0.01312, 0.0125)),
        "rosenbrock": ((34.77, 29.12), (101.5, 425.2)),
        "step": ((0.0, 0.0), (0.0, 0.0)),
        "noisy_quartic": ((0.003113, 0.001018), (0.004202, 0.001561)),
        "schwefel_2_26": ((1570.0, 391.4), (1412.0, 346.8)),
        "rastrigin": ((27.28, 16.45), (34.09, 19.31)),
        "ackley": ((7.709e-15, 9.736e-16), (7.923e-15, 5.024e-16)),
        "griewank": ((0.01218, 0.0177), (0.007928, 0.009858)),
        "penalized_1": ((0.004146, 0.02932), (1.571e-32, 5.529e-48)),
        "penalized_2": ((1.35e-32, 1.106e-47), (1.35e-32, 1.106e-47)),
    },
}


def study(generations: int) -> Study:
    return Study(
        name="pepso",
        source=f"Zhou, Zhang and Konstantinidis (2010), table 2, after {generations:,} generations",
        note="The functions are Yao, Liu and Lin's, without the paper's misprints.",
        runs=50,
        algorithms={
            "pepso": {"name": "pepso", "population": _POPULATION},
            "pso": {"name": "pso", "population": _POPULATION, "inertia": 0.5, "c1": 2.05, "c2": 2.05},
        },
        rows=[
            Row(
                name,
                {"name": name, "dimensions": 30},
                {"evaluations": generations * _POPULATION},
                tuple(Published(mean, deviation) for mean, deviation in figures),
                quick=name in ("sphere", "schwefel_1_2", "schwefel_2_21", "rastrigin", "ackley"),
            )
            for name, figures in FIGURES[generations].items()
        ],
        metric_schema=("mean",),
    )
