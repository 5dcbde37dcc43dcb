"""Private copies of the caller's arrays, in the form that safetensors can save.

safetensors writes an array's memory as it lies, whatever its strides, so a slice or a
transpose would be saved wrongly without an error. Every copy here is in C order.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib import recfunctions
from numpy.typing import NDArray

from ._errors import RefusedError


def as_array(name: str, value: Any) -> NDArray[Any]:
    """View anything array-like as a NumPy array, without changing its element type."""
    if not isinstance(value, np.ndarray):
        # PyTorch and CuPy refuse np.asarray for tensors on a device or with a gradient.
        if callable(getattr(value, "detach", None)):
            value = value.detach().cpu()
            value = value.double() if value.is_floating_point() else value
        elif hasattr(value, "__cuda_array_interface__") and hasattr(value, "get"):
            value = value.get()
    try:
        array: NDArray[Any] = np.asanyarray(value)
    except ValueError as error:
        raise RefusedError("shape", f"{name} is not a rectangular array: {error}") from None
    return array


def copy_numbers(name: str, value: Any) -> NDArray[Any]:
    """Copy positions or weights as floats. Masked and missing values become NaN."""
    array = as_array(name, value)
    if array.dtype.names:
        array = recfunctions.structured_to_unstructured(array)
    if array.dtype.kind in "cmM":
        raise RefusedError("value", f"{name} must hold real numbers, not {array.dtype}")
    single = array.dtype.kind == "f" and array.dtype.itemsize == 4
    try:
        copy = np.array(array, dtype=np.float32 if single else np.float64, order="C", ndmin=1)
    except (TypeError, ValueError, OverflowError) as error:
        raise RefusedError("value", f"{name} must hold numbers: {error}") from None
    if isinstance(array, np.ma.MaskedArray):
        np.copyto(copy, np.nan, where=array.mask)
    return copy


def copy_labels(value: Any) -> NDArray[Any]:
    """Copy proposal labels as integers."""
    array = as_array("proposals", value)
    if array.dtype.kind in "iu" and not isinstance(array, np.ma.MaskedArray):
        return np.array(array, order="C", ndmin=1)
    numbers = copy_numbers("proposals", array)
    with np.errstate(invalid="ignore"):
        whole = (numbers == np.floor(numbers)) & (np.abs(numbers) <= 2.0**53)
    if not whole.all():
        index = int(np.argmin(whole))
        raise RefusedError(
            "value", f"proposals[{index}] is {numbers.flat[index]}: labels must be integers"
        )
    return numbers.astype(np.int64)


def shaped_like(points: NDArray[np.float64], template: NDArray[Any]) -> NDArray[Any]:
    """Give n×d points the form of the caller's samples: records, a flat array or rows."""
    if template.dtype.names:
        floats = [(n, np.float64, template.dtype[n].shape) for n in template.dtype.names]
        return np.ascontiguousarray(points).view(floats).reshape(-1)
    return points.reshape(-1) if template.ndim == 1 else points
