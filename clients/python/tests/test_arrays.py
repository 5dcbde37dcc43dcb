"""Every way to write one batch gives one report, whether it is sent whole or in parts."""

import numpy as np
import pytest

import enpwatch
from harness import PATIENCE, NatsServer, Sidecar, population

N, K = 12, 40
BATCH = population(modes=3, proposals=N, each=K, dimensions=3)
# Exact in every float type, so that each form holds the same numbers.
X = np.round(BATCH["samples"] * 8) / 8
LW = np.round(BATCH["log_weights"] * 64) / 64
LABELS = BATCH["proposals"]
CLEAN = {"samples": X, "log_weights": LW, "proposals": LABELS}
PAYLOAD = 4096


@pytest.fixture(scope="module")
def narrow(binary, tmp_path_factory):
    """A server whose max_payload splits these batches."""
    folder = tmp_path_factory.mktemp("narrow")
    server = NatsServer(folder, f"max_payload: {PAYLOAD}")
    behind = Sidecar(folder, binary, "--nats", server.url)
    try:
        server.start()
        behind.start()
        yield server
    finally:
        behind.kill()
        server.kill()


@pytest.fixture(params=["sidecar", "narrow"], ids=["whole", "parts"])
def watch(request, run):
    url = request.getfixturevalue(request.param).url
    with enpwatch.Client(url, run=run, timeout=PATIENCE, strict=True, bandwidth=2.5) as client:
        yield client


def figures(report):
    return [report.samples, report.invalid, report.ess, report.enp, *report.proposals.weight]


class Wrapped:
    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


def strided(array):
    return np.repeat(array, 2, axis=0)[::2]


FORMS = {
    "lists": {name: array.tolist() for name, array in CLEAN.items()},
    "array protocol": {name: Wrapped(array) for name, array in CLEAN.items()},
    "strided": {name: strided(array) for name, array in CLEAN.items()},
    "reversed": {name: array[::-1] for name, array in CLEAN.items()},
    "big-endian": {name: a.astype(a.dtype.newbyteorder(">")) for name, a in CLEAN.items()},
    "fortran": {"samples": np.asfortranarray(X)},
    "transposed": {"samples": X.T},
    "boxed": {"samples": X[:, :, None], "log_weights": LW[:, None], "proposals": LABELS[:, None]},
    "records": {"samples": np.rec.fromarrays(X.T, names="a,b,c")},
    "float32": {"samples": X.astype(np.float32), "log_weights": LW.astype(np.float32)},
    "odd floats": {"samples": X.astype(np.float16), "log_weights": LW.astype(np.longdouble)},
    "linear": {"log_weights": None, "weights": np.exp(LW)},
    "float labels": {"proposals": LABELS + 1.0},
    "small labels": {"proposals": LABELS.astype(np.uint8)},
    "per proposal": {"proposals": None, "samples_per_proposal": np.int64(K)},
    "blocks": {"samples": X.reshape(N, K, 3), "log_weights": LW.reshape(N, K), "proposals": None},
    "blocks with flat weights": {"samples": X.reshape(N, K, 3), "proposals": None},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_report(sidecar, watch, run, form):
    with enpwatch.Client(sidecar.url, run=run + "-clean", bandwidth=2.5) as plain:
        expected = plain.report(**CLEAN)
    assert figures(watch.report(**{**CLEAN, **FORMS[form]})) == pytest.approx(figures(expected))


def test_one_dimension_in_blocks_and_no_labels(watch):
    flat = watch.report(X[:, 0], log_weights=LW, proposals=LABELS)
    blocks = watch.report(X[:, 0].reshape(N, K), log_weights=LW.reshape(N, K))
    assert figures(blocks) == figures(flat)
    assert watch.report(X, log_weights=np.broadcast_to(0.0, N * K)).num_proposals == N * K


def test_masked_and_missing_weights_are_invalid(watch):
    masked = np.ma.array(LW, mask=np.arange(N * K) < 3)
    assert watch.report(X, log_weights=masked, proposals=LABELS).invalid == 3
    assert watch.report(X, log_weights=[None, *LW[1:]], proposals=LABELS).invalid == 1


MISTAKES = {
    "short weights": ({"log_weights": LW[1:]}, "shape"),
    "short labels": ({"proposals": LABELS[1:]}, "shape"),
    "label matrix": ({"proposals": LABELS.reshape(N, K)}, "shape"),
    "flattened": ({"samples": X.ravel()}, "shape"),
    "weights transposed": (
        {"samples": X.reshape(N, K, 3), "log_weights": np.ones((K, N))},
        "shape",
    ),
    "uneven blocks": ({"proposals": None, "samples_per_proposal": 7}, "shape"),
    "empty": ({"samples": np.empty((0, 3))}, "shape"),
    "ragged": ({"samples": [[1, 2], [3]]}, ("shape", "value")),
    "complex": ({"samples": X + 1j}, "value"),
    "fractional labels": ({"proposals": LABELS + 0.5}, "value"),
    "named labels": ({"proposals": ["a"] * (N * K)}, "value"),
    "both weights": ({"weights": np.exp(LW)}, "field"),
    "no weights": ({"log_weights": None}, "field"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_refused(watch, mistake):
    change, code = MISTAKES[mistake]
    with pytest.raises(enpwatch.RefusedError) as refused:
        watch.report(**{**CLEAN, **change})
    assert refused.value.code in code


def test_parts_fit_at_every_size(narrow, peer, run):
    batches = peer(narrow.url, f"enp.batch.{run}")
    with enpwatch.Client(narrow.url, run=run, strict=True, meta={"note": '"é' * 50}) as watch:
        for size in range(20, 140, 3):
            assert watch.report(X[:size], log_weights=LW[:size], bandwidth=1).samples == size
    assert {fields.get("parts") for fields in batches.headers()} >= {None, 2, 3}
    assert max(len(message.data) for message in batches.messages) <= PAYLOAD - 1024


def test_a_sample_too_wide_for_any_message_is_not_the_samplers_fault(narrow, run, warned):
    with enpwatch.Client(narrow.url, run=run) as watch:
        assert watch.report(np.zeros((2, 1000)), log_weights=[0, 0]) is None
        assert watch.report(**CLEAN)
    assert len(warned()) == 1
    assert "max_payload" in warned()[0]
