"""A design under constraints: the lightest coil spring that meets four requirements. It needs no server.

This is the classic tension spring problem, whose best known weight is 0.012665. Lengths are in inches.

python examples/spring_design.py
"""

import swarmeda

SPACE = {
    "wire": {"type": "float", "low": 0.05, "high": 0.2},  # the wire's diameter
    "coil": {"type": "float", "low": 0.25, "high": 1.3},  # the coil's mean diameter
    "turns": {"type": "int", "low": 2, "high": 15},
}


def spring(x: dict[str, float]) -> tuple[float, list[float]]:
    """The weight, and a value for each requirement, which is met at 0 or below."""
    wire, coil, turns = x["wire"], x["coil"], x["turns"]
    deflection = 1 - coil**3 * turns / (71_785 * wire**4)
    shear_stress = (4 * coil**2 - wire * coil) / (12_566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2) - 1
    surge_frequency = 1 - 140.45 * wire / (coil**2 * turns)
    outer_diameter = (wire + coil) / 1.5 - 1
    return (turns + 2) * coil * wire**2, [deflection, shear_stress, surge_frequency, outer_diameter]


result = swarmeda.minimize(spring, space=SPACE, constraints=4, evaluations=5000, seed=1)
print(f"weight {result.value:.6f}, {'feasible' if result.feasible else 'not feasible'}, at {result.x}")
