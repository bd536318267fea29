"""Test problems with several objectives. Each takes a row for each point and gives a column for each objective.

In ZDT and DTLZ the first variables, one fewer than the objectives, say where along the front a point is, and the
others how far behind it. The designs also give their constraints, each met at 0 or below.
"""

import numpy as np

from swarmeda.core.arrays import Floats


def zdt1(along: Floats, behind: Floats) -> Floats:
    f, g = along[:, 0], 1 + 9 * behind.mean(axis=1)
    return np.column_stack((f, g - np.sqrt(f * g)))


def zdt2(along: Floats, behind: Floats) -> Floats:
    f, g = along[:, 0], 1 + 9 * behind.mean(axis=1)
    return np.column_stack((f, g - f**2 / g))


def zdt3(along: Floats, behind: Floats) -> Floats:
    f, g = along[:, 0], 1 + 9 * behind.mean(axis=1)
    return np.column_stack((f, g - np.sqrt(f * g) - f * np.sin(10 * np.pi * f)))


def zdt4(along: Floats, behind: Floats) -> Floats:
    f, g = along[:, 0], 1 + (behind**2 + 10 - 10 * np.cos(4 * np.pi * behind)).sum(axis=1)
    return np.column_stack((f, g - np.sqrt(f * g)))


def zdt6(along: Floats, behind: Floats) -> Floats:
    f = 1 - np.exp(-4 * along[:, 0]) * np.sin(6 * np.pi * along[:, 0]) ** 6
    g = 1 + 9 * behind.mean(axis=1) ** 0.25
    return np.column_stack((f, g - f**2 / g))


def _products(factors: Floats, lasts: Floats, distance: Floats) -> Floats:
    """The first objective is the product of all factors. Each later one has one fewer, and one of `lasts`."""
    ones = np.ones((len(factors), 1))
    return ((1 + distance[:, None]) * np.hstack((ones, factors.cumprod(axis=1))) * np.hstack((lasts, ones)))[:, ::-1]


def _on_sphere(along: Floats, distance: Floats) -> Floats:
    return _products(np.cos(along * np.pi / 2), np.sin(along * np.pi / 2), distance)


def _bowl(behind: Floats) -> Floats:
    return ((behind - 0.5) ** 2).sum(axis=1)


def _ripples(behind: Floats) -> Floats:
    return 100 * ((behind - 0.5) ** 2 + 1 - np.cos(20 * np.pi * (behind - 0.5))).sum(axis=1)


def dtlz1(along: Floats, behind: Floats) -> Floats:
    return _products(along, 1 - along, _ripples(behind)) / 2


def dtlz2(along: Floats, behind: Floats) -> Floats:
    return _on_sphere(along, _bowl(behind))


def dtlz3(along: Floats, behind: Floats) -> Floats:
    return _on_sphere(along, _ripples(behind))


def dtlz4(along: Floats, behind: Floats) -> Floats:
    return _on_sphere(along**100, _bowl(behind))


def dtlz7(along: Floats, behind: Floats) -> Floats:
    g, objectives = 1 + 9 * behind.mean(axis=1), along.shape[1] + 1
    return np.column_stack((along, (1 + g) * objectives - (along * (1 + np.sin(3 * np.pi * along))).sum(axis=1)))


def welded_beam(x: Floats) -> Floats:
    """A cantilever, 14 inches long, that carries 6,000 pounds at its end. Lengths are in inches and stresses in psi."""
    weld, length, height, width = x.T
    load, span = 6000, 14
    radius = np.hypot(length, weld + height) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (np.sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + twisting**2 + direct * twisting * length / radius)
    bending = 6 * load * span / (width * height**2)
    buckling = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (span + length)
    deflection = 2.1952 / (width * height**3)
    return np.column_stack((cost, deflection, shear - 13_600, bending - 30_000, weld - width, load - buckling))


def two_bar_truss(x: Floats) -> Floats:
    """Two bars hold 100 kN, 4 m from one support and 1 m from the other. Areas are in m², and stresses in kPa."""
    long_area, short_area, depth = x.T
    long, short = np.hypot(4, depth), np.hypot(1, depth)
    stress = np.maximum(20 * long / (depth * long_area), 80 * short / (depth * short_area))
    return np.column_stack((long_area * long + short_area * short, stress, stress - 100_000))


def disc_brake(x: Floats) -> Floats:
    """A brake of several discs. Radii are in mm, and the number of friction surfaces is taken as continuous."""
    inner, outer, force, surfaces = x.T
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    return np.column_stack(
        (
            4.9e-5 * squares * (surfaces - 1),
            9.82e6 * squares / (force * surfaces * cubes),
            20 - (outer - inner),
            2.5 * (surfaces + 1) - 30,
            force / (3.14 * squares) - 0.4,
            2.22e-3 * force * cubes / squares**2 - 1,
            900 - 2.66e-2 * force * surfaces * cubes / squares,
        )
    )
