"""DM-PMC in plain NumPy, on a target with five modes.

collapsed  starts on one mode and ignores the advice: ESS is fine, and four modes are missing.
steered    starts there too and follows the advice.
healthy    starts with proposals near every mode.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

import enpwatch
from compare import Outcome, main

Array = NDArray[np.float64]

MODES = np.array([[-10, -10], [0, 16], [13, 8], [-9, 7], [14, -14]], dtype=float)
PROPOSALS, DRAWS, SPREAD, ITERATIONS = 50, 20, 2.0, 40


def log_mixture(x: Array, means: Array, scale: float) -> Array:
    """Return the log density of an equal mixture of round Gaussians in the plane."""
    squares = ((x[..., None, :] - means) ** 2).sum(axis=-1) / scale**2
    total: Array = np.logaddexp.reduce(-0.5 * squares, axis=-1)
    return total - float(np.log(2 * np.pi * scale**2 * len(means)))


def sample(watch: enpwatch.Client, seed: int, *, start: Array, steer: bool) -> Outcome:
    rng = np.random.default_rng(seed)
    centres = np.resize(start, (PROPOSALS, 2)) + rng.normal(size=(PROPOSALS, 2))
    reports = []
    for _ in range(ITERATIONS):
        samples = centres[:, None] + SPREAD * rng.normal(size=(PROPOSALS, DRAWS, 2))
        log_weights = log_mixture(samples, MODES, 1.5) - log_mixture(samples, centres, SPREAD)

        report = watch.report(samples, log_weights=log_weights)
        reports.append(report)

        # Each proposal moves to one of its own samples, drawn by weight.
        chosen = np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=1)
        centres = samples[np.arange(PROPOSALS), chosen]

        if steer and report and report.advice:
            centres[report.advice.relocate] = report.advice.locations

    distances = np.linalg.norm(MODES[:, None] - centres, axis=-1)
    return Outcome(reports, modes_held=int((distances.min(axis=1) < 4).sum()))


SCENARIOS = {
    "collapsed": partial(sample, start=MODES[:1], steer=False),
    "steered": partial(sample, start=MODES[:1], steer=True),
    "healthy": partial(sample, start=MODES, steer=True),
}

if __name__ == "__main__":
    main("numpy", __doc__, SCENARIOS, bounds=[(-20, 20), (-20, 20)])
