"""Watch a particle filter or an SMC sampler of the ``particles`` library.

::

    with enpwatch.Client(run="filter", bandwidth=1.0) as watch:
        smc = particles.SMC(fk=model, N=1000, collect=[enpwatch.particles.Watch(client=watch)])
        smc.run()
    reports = smc.summaries.watch
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from particles.collectors import Collector

from ._client import Client
from ._report import Report

if TYPE_CHECKING:
    from particles import SMC

__all__ = ["Watch"]


class Watch(Collector):  # type: ignore[misc]  # particles has no types
    """A collector that sends each step, after weighting and before resampling.

    ``smc.summaries.watch`` gets each step's report, or None in an outage. Each step has its
    own target, so the window pools steps equally. The sidecar gives no advice, since moving
    a particle would invalidate its weight.

    Args:
        client: The client of this run.
        wait: False to publish without waiting. The summaries are then all None.
        coordinates: A function from ``smc.X`` to the S×d positions to watch. By default all
            of the state, or of ``X.theta`` in an SMC sampler.
        ancestors: Take the particles with one ancestor as one proposal. By default each is
            its own, so that ENP means the same at steps with and without resampling.
    """

    # particles clones a collector from these attributes.
    signature: ClassVar[dict[str, Any]] = dict.fromkeys(
        ("client", "wait", "coordinates", "ancestors")
    )

    def __init__(
        self,
        client: Client,
        *,
        wait: bool = True,
        coordinates: Callable[[Any], ArrayLike] | None = None,
        ancestors: bool = False,
    ) -> None:
        super().__init__(client=client, wait=wait, coordinates=coordinates, ancestors=ancestors)

    def fetch(self, smc: SMC) -> Report | None:
        """Send the current step."""
        positions = self.coordinates(smc.X) if self.coordinates else getattr(smc.X, "theta", smc.X)
        log_weights, labels = smc.wgts.lw, None
        if self.ancestors and smc.rs_flag:
            # A waste-free sampler keeps every state of each ancestor's chain, step by step.
            labels = np.resize(smc.A, len(log_weights))
        send = self.client.report if self.wait else self.client.publish
        report: Report | None = send(
            positions,
            log_weights=log_weights,
            proposals=labels,
            iteration=smc.t,
            policy="off",
            pooling="equal",
        )
        return report
