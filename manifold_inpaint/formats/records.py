"""Complex numbers that HDF5, netCDF and MATLAB store as records of two parts."""

import numpy as np

from .lazy import Array, Mapped

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"))


def are_complex(dtype: np.dtype) -> bool:
    return dtype.names in _PART_NAMES


def as_numbers(array: Array) -> Array:
    """The array, with such records seen as complex numbers."""
    if not are_complex(array.dtype):
        return array
    return Mapped(_joined, np.result_type(array.dtype[0], np.complex64), array)


def as_stored(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The inverse, for a file's array of this type."""
    if not are_complex(dtype):
        return values
    parts = [np.rint(part) if dtype[0].kind in "iu" else part for part in (values.real, values.imag)]
    return np.asarray(np.rec.fromarrays(parts, dtype=dtype))


def _joined(records: np.ndarray) -> np.ndarray:
    """Unlike `real + 1j * imaginary`, this keeps infinities and the sign of zero."""
    real, imaginary = records.dtype.names or ()
    values = np.empty(records.shape, np.result_type(records.dtype[0], np.complex64))
    values.real = records[real]
    values.imag = records[imaginary]
    return values
