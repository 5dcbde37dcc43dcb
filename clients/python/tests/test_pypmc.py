import numpy as np
import pytest
from pypmc.density.mixture import create_gaussian_mixture, create_t_mixture
from pypmc.sampler.importance_sampling import ImportanceSampler

import enpwatch
import enpwatch.pypmc

TARGET = create_gaussian_mixture([np.zeros(2)], [np.eye(2)])
MEANS = np.random.default_rng(0).normal(scale=0.3, size=(5, 2))
COVARIANCES = [2 * np.eye(2)] * 5
DEAD = 3
WEIGHTS = [0.1, 0.2, 0.3, 0.0, 0.4]


def sampler_of(mixture):
    return ImportanceSampler(TARGET.evaluate, mixture, rng=np.random.RandomState(0))


def advice_to_move(*labels):
    locations = np.full((len(labels), 2), 9.0)
    return enpwatch.Advice(0, "collapse", np.array(labels), locations, np.array([], int))


def test_a_dead_component_changes_no_figure_and_is_moved_first(watch):
    sampler = sampler_of(create_gaussian_mixture(MEANS, COVARIANCES, WEIGHTS))
    origin = sampler.run(300, trace_sort=True)
    report = watch.report(**enpwatch.pypmc.batch(sampler, origin), bandwidth=2)
    bare = watch.report(
        sampler.samples[-1], weights=sampler.weights[-1], proposals=origin, bandwidth=2
    )

    assert (report.num_proposals, bare.num_proposals) == (5, 4)
    for figure in ("ess", "enp", "log_evidence"):
        assert getattr(report, figure) == pytest.approx(getattr(bare, figure))
    assert report.advice.relocate[0] == DEAD

    enpwatch.pypmc.apply_advice(sampler.proposal, report.advice, covariance=4)
    assert DEAD in sampler.run(300, trace_sort=True)


@pytest.mark.parametrize("covariance", [4, [4, 4], 4 * np.eye(2)])
@pytest.mark.parametrize("heavy_tailed", [False, True])
def test_moved_components_get_the_mean_weight_and_others_keep_their_shares(
    covariance, heavy_tailed
):
    if heavy_tailed:
        mixture = create_t_mixture(MEANS, COVARIANCES, [5] * 5, WEIGHTS)
    else:
        mixture = create_gaussian_mixture(MEANS, COVARIANCES, WEIGHTS)
    enpwatch.pypmc.apply_advice(mixture, advice_to_move(DEAD, 4), covariance=covariance)

    np.testing.assert_allclose(mixture.weights, [0.1, 0.2, 0.3, 0.2, 0.2])
    np.testing.assert_array_equal([c.mu for c in mixture.components], [*MEANS[:3], [9, 9], [9, 9]])
    np.testing.assert_array_equal(mixture.components[DEAD].sigma, 4 * np.eye(2))


def test_advice_for_a_pruned_mixture_is_refused():
    mixture = create_gaussian_mixture(MEANS, COVARIANCES, WEIGHTS)
    mixture.prune()
    with pytest.raises(ValueError, match="before pruning"):
        enpwatch.pypmc.apply_advice(mixture, advice_to_move(4), covariance=1)


def test_a_run_without_origins_is_refused():
    sampler = sampler_of(TARGET)
    with pytest.raises(ValueError, match="trace_sort=True"):
        enpwatch.pypmc.batch(sampler, sampler.run(10))
