"""Watch and steer a pypmc ``ImportanceSampler`` whose proposal is a ``MixtureDensity``.

::

    origin = sampler.run(1000, trace_sort=True)
    report = watch.report(**enpwatch.pypmc.batch(sampler, origin))
    gaussian_pmc(sampler.samples[-1], sampler.proposal, sampler.weights[-1][:, 0], origin,
                 copy=False)
    if report and report.advice:
        enpwatch.pypmc.apply_advice(sampler.proposal, report.advice, covariance=broad)
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._report import Advice

if TYPE_CHECKING:
    from pypmc.density.mixture import MixtureDensity
    from pypmc.sampler.importance_sampling import ImportanceSampler

__all__ = ["apply_advice", "batch"]


class _Arguments(TypedDict):
    samples: NDArray[np.float64]
    weights: NDArray[np.float64]
    proposals: NDArray[Any]


def batch(sampler: ImportanceSampler, origin: ArrayLike) -> _Arguments:
    """Return the sampler's last run as the keywords of ``report`` and ``publish``.

    A component that drew no sample, as a dead one does not, is given one without weight at
    its mean. So the sidecar knows of it and advises moving it first. These count in the
    report's ``samples``, and the weights are scaled to leave ``log_evidence`` unchanged.

    Args:
        sampler: The sampler, before its proposal is adapted or pruned.
        origin: What ``sampler.run(n, trace_sort=True)`` returned.
    """
    if origin is None:
        raise ValueError("origin is None: call sampler.run(n, trace_sort=True) to get it")
    samples, weights = sampler.samples[-1], sampler.weights[-1][:, 0]
    components = sampler.proposal.components
    idle = np.setdiff1d(np.arange(len(components)), origin)
    return {
        "samples": np.vstack([samples, *(components[n].mu for n in idle)]),
        "weights": np.append(weights * (1 + len(idle) / len(weights)), np.zeros(len(idle))),
        "proposals": np.append(origin, idle),
    }


def apply_advice(mixture: MixtureDensity, advice: Advice, *, covariance: ArrayLike) -> None:
    """Move the advised components, and give each the mean weight, which revives the dead.

    Call it after adapting the mixture, and before any ``prune``, which renumbers it. The
    other components keep their proportions.

    Args:
        mixture: Of ``Gauss`` or ``StudentT`` components. It is changed in place.
        advice: The advice for a batch that this mixture drew.
        covariance: For the moved components: d×d, or variances, or one variance. Make it
            broad enough to reach a mode from a location some way off, as an adapted
            component's own covariance is not.
    """
    moved, count = advice.relocate, len(mixture.components)
    if len(moved) == 0:
        return
    if moved.min() < 0 or moved.max() >= count:
        raise ValueError(
            f"the advice moves component {moved.max()} of {count}: apply it before pruning"
        )
    sigma = np.asarray(covariance, np.float64)
    if sigma.ndim < 2:
        sigma = np.eye(mixture.dim) * sigma
    for label, location in zip(moved, advice.locations, strict=True):
        component = mixture.components[label]
        degrees_of_freedom = [component.dof] if hasattr(component, "dof") else []
        component.update(location, sigma, *degrees_of_freedom)

    weights = mixture.weights
    weights[moved] = 0
    if weights.sum() > 0:
        weights *= (1 - len(moved) / count) / weights.sum()
    weights[moved] = 1 / count
    mixture.normalize()
