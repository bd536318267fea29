"""Aligns two chromatograms by warping the time axis of one. It needs no server.

Peaks drift between runs of an instrument, so runs must be aligned before they can be compared. Both signals here are
synthetic, which means that the true drift is known and the answer can be checked.

python examples/align_chromatograms.py
"""

import numpy as np
from numpy.typing import NDArray

import swarmeda

Signal = NDArray[np.float64]

MINUTES = np.linspace(0, 30, 1000)
KNOTS = np.linspace(0, 30, 6)  # the warp shifts each of these times, and is linear between them
PEAKS = np.array([2.1, 4.6, 5.5, 8.8, 11.3, 13.9, 16.2, 17.1, 20.4, 23.0, 25.7, 27.9])

rng = np.random.default_rng(1)
heights = rng.uniform(0.3, 1, len(PEAKS))


def chromatogram(peaks: Signal) -> Signal:
    shapes = np.exp(-0.5 * ((MINUTES[:, None] - peaks) / 0.2) ** 2)
    return shapes @ heights + rng.normal(0, 0.01, len(MINUTES))


drift = 0.2 + 0.6 * np.sin(PEAKS / 7)
reference, sample = chromatogram(PEAKS), chromatogram(PEAKS + drift)


def correlation(shifts: Signal) -> float:
    warped = np.interp(MINUTES + np.interp(MINUTES, KNOTS, shifts), MINUTES, sample)
    return np.corrcoef(reference, warped)[0, 1]


result = swarmeda.minimize(
    correlation, bounds=[(-1, 1)] * len(KNOTS), direction="maximize", algorithm="pso", evaluations=3000, seed=1
)
error = np.abs(np.interp(PEAKS, KNOTS, result.x) - drift).max()
print(f"correlation {correlation(np.zeros(len(KNOTS))):.3f} before, and {result.value:.3f} after")
print(f"the peaks were up to {np.abs(drift).max():.2f} minutes apart, and are now within {error:.2f}")
