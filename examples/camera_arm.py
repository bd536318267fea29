"""A design with named metrics, an equality and a rule: the lightest aluminium arm for a camera.

The arm is a rectangular tube. It must not sag too far, and must sway at the frequency to which its damper is tuned.
Lengths are in millimetres. Start `swarmeda up`, and then: python examples/camera_arm.py
"""

import math

import swarmeda

LENGTH, CAMERA = 1500, 12  # mm and kg
MODULUS, DENSITY, GRAVITY = 70e3, 2.7e-6, 9.81  # N/mm², kg/mm³ and m/s²

SPEC = {
    "name": "camera arm",
    "objective": {"type": "external"},
    "space": {
        "width": {"type": "float", "low": 20, "high": 150},
        "height": {"type": "float", "low": 20, "high": 150},
        "wall": {"type": "float", "low": 1, "high": 6, "step": 0.5},
    },
    "require": ["height <= 40 * wall"],  # or the sides would buckle. It is known beforehand, so it costs no evaluation
    "metrics": [
        {"name": "mass", "direction": "minimize"},
        {"name": "sag", "max": 3},
        {"name": "sway", "equals": 6, "tolerance": 0.001},
        {"name": "stress", "max": 60},
    ],
    "stop": {"evaluations": 300},
    "seed": 1,
}


def arm(x: dict[str, float]) -> dict[str, float]:
    """In kg, mm, Hz and N/mm², by beam theory."""
    width, height, wall = x["width"], x["height"], x["wall"]
    inner_width, inner_height = width - 2 * wall, height - 2 * wall
    mass = DENSITY * LENGTH * (width * height - inner_width * inner_height)
    upright = (width * height**3 - inner_width * inner_height**3) / 12  # second moments of area
    sideways = (height * width**3 - inner_height * inner_width**3) / 12
    stiffness = 3 * MODULUS * sideways / LENGTH**3 * 1000  # N/m
    return {
        "mass": mass,
        "sag": GRAVITY * (CAMERA / 3 + mass / 8) * LENGTH**3 / (MODULUS * upright),
        "sway": math.sqrt(stiffness / (CAMERA + 0.24 * mass)) / (2 * math.pi),
        "stress": GRAVITY * (CAMERA + mass / 2) * LENGTH * height / 2 / upright,
    }


job = swarmeda.Client().create(SPEC)
best = job.optimize(arm).best
assert best, "every evaluation failed"
print(f"{'feasible' if best.feasible else 'not feasible'}: {best.metrics}, with {best.x}")
