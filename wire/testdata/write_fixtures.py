"""Writes the files in binary/ with the real NumPy and safetensors.

Run it with those two installed. Every file whose name does not start with "bad-"
holds the same batch, the one that binary_test.go expects.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
from safetensors.numpy import save_file

FOLDER = Path(__file__).parent / "binary"

SAMPLES = np.array(
    [[-9.5, -10.25], [-10.5, -9.75], [-9.75, -9.5], [-10.25, -10.5], [0.25, 15.5], [0.75, 16.5]]
)
LOG_WEIGHTS = np.array([-0.5, -1.0, -0.25, -np.inf, -0.75, -1.5])
LABELS = np.array([0, 0, 1, 1, 2, 2])
OPTIONS = json.dumps({"bandwidth": 2.5})
META = json.dumps({"model": "café ☕"}, ensure_ascii=False)


def batch(**changes: object) -> dict[str, Any]:
    """The batch's fields, with some changed or, if they are ..., left out."""
    fields = {
        "iteration": 3,
        "samples": SAMPLES,
        "log_weights": LOG_WEIGHTS,
        "proposals": LABELS,
        "options": OPTIONS,
        "meta": META,
        "end": True,
    } | changes
    return {name: value for name, value in fields.items() if value is not ...}


def typed(floats: str, labels: str) -> dict[str, Any]:
    return batch(
        samples=SAMPLES.astype(floats),
        log_weights=LOG_WEIGHTS.astype(floats),
        proposals=LABELS.astype(labels),
    )


def write_npz() -> None:
    nested = batch(
        samples=np.asfortranarray(SAMPLES.reshape(3, 2, 2)),
        log_weights=np.asfortranarray(LOG_WEIGHTS.reshape(3, 2)),
        proposals=...,
    )
    for name, fields in {
        "plain": batch(),
        "big-endian": typed(">f8", ">i4") | {"meta": np.array(META, dtype=">U40")},
        "half": typed("<f2", "u1"),
        "float-labels": typed(">f4", "f8") | {"iteration": 3.0, "options": OPTIONS.encode()},
        "fortran-nested": nested,
        "transposed": batch(samples=SAMPLES.T),
        "blocks": batch(proposals=..., samples_per_proposal=np.array([2])),
        "bad-pickled-options": batch(options={"bandwidth": 2.5}),
        "bad-pickled-none": batch(proposals=None),
        "bad-complex": batch(samples=SAMPLES.astype(complex)),
        "bad-structured": batch(samples=np.zeros(6, dtype=[("x", "f8"), ("y", "f8")])),
        "bad-string-labels": batch(proposals=np.array(list("aabbcc"))),
        "bad-fractional-labels": batch(proposals=LABELS / 2),
        "bad-extra": batch(log_target=LOG_WEIGHTS),
    }.items():
        np.savez(FOLDER / f"{name}.npz", **fields)
    np.savez_compressed(FOLDER / "compressed.npz", **batch())
    np.savez(FOLDER / "bad-unnamed.npz", SAMPLES, LOG_WEIGHTS)
    np.save(FOLDER / "bad-single.npy", SAMPLES)
    write_array: Callable[..., None] = np.lib.format.write_array
    for version in (2, 3):
        with ZipFile(FOLDER / f"format-{version}.npz", "w") as archive:
            for name, value in batch().items():
                with archive.open(f"{name}.npy", "w") as entry:
                    write_array(entry, np.asarray(value), version=(version, 0))


def write_safetensors() -> None:
    for name, fields in {
        "plain": batch(),
        "single": typed("f4", "i4"),
        "half": typed("f2", "u1"),
        "nested": batch(
            samples=SAMPLES.reshape(3, 2, 2), log_weights=LOG_WEIGHTS.reshape(3, 2), proposals=...
        ),
        "scalar-tensor": typed("f8", "i2") | {"iteration": np.array(3)},
        "bad-huge-label": batch(proposals=np.full(6, 2**63, dtype="u8")),
        "bad-inexact-label": batch(proposals=np.full(6, 2**24 + 1, dtype="f4")),
    }.items():
        tensors = {key: value for key, value in fields.items() if isinstance(value, np.ndarray)}
        metadata = {key: str(value) for key, value in fields.items() if key not in tensors}
        save_file(tensors, FOLDER / f"{name}.safetensors", metadata)


if __name__ == "__main__":
    write_npz()
    write_safetensors()
