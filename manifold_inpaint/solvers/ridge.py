"""Small ridge regressions, one in each lane."""

from ..compiled.blocks import Block, dot
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, maximum, splat, sqrt


@inlined
def leave_residuals(
    samples: Block, count: int, length: int, targets: Block, number: int, ridge: Lanes, scratch: Block
) -> None:
    """Take from each of `number` targets its best fit by `count` samples; all are vectors of `length` rows.

    With the samples as the columns of X, a target t becomes

        t - X (XᵀX + ridge)⁻¹ Xᵀ t  =  ridge (X Xᵀ + ridge)⁻¹ t,

    by whichever has the smaller matrix. `scratch` needs (m + 1)² rows, if that has m.
    """
    size = min(count, length)
    factor = scratch
    coefficients = scratch + (size + 1) * size
    has_few_samples = count < length
    apart, terms, stride = (length, length, 1) if has_few_samples else (1, count, length)
    _gram(samples, size, apart, terms, stride, factor)
    ridge = _factorise(factor, size, ridge)
    for t in range(number):
        target = targets + t * length
        if has_few_samples:
            for s in range(count):
                coefficients[s] = dot(samples + s * length, target, length)
            _substitute(factor, size, coefficients)
            for s in range(count):
                for i in range(length):
                    target[i] -= coefficients[s] * samples[s * length + i]
        else:
            _substitute(factor, size, target)
            for i in range(length):
                target[i] *= ridge


@inlined
def _gram(vectors: Block, size: int, apart: int, terms: int, stride: int, out: Block) -> None:
    """Write the lower triangle of the dot products of `size` vectors, which start `apart` rows from each other.

    Each has so many `terms`, `stride` rows apart. Two rows and two columns at a time halve the loads.
    """
    for i in range(0, size, 2):
        a = vectors + i * apart
        b = vectors + min(i + 1, size - 1) * apart
        for j in range(0, i + 1, 2):
            c = vectors + j * apart
            d = vectors + min(j + 1, size - 1) * apart
            ac = ad = bc = bd = splat(0.0)
            for term in range(terms):
                at = term * stride
                ac = ac + a[at] * c[at]
                ad = ad + a[at] * d[at]
                bc = bc + b[at] * c[at]
                bd = bd + b[at] * d[at]
            out[i * size + j] = ac
            out[i * size + j + 1] = ad
            if i + 1 < size:
                out[(i + 1) * size + j] = bc
                out[(i + 1) * size + j + 1] = bd


@inlined
def _factorise(matrix: Block, size: int, ridge: Lanes) -> Lanes:
    """Cholesky's factor of matrix + ridge, in place, with the diagonal inverted. Returns the ridge as applied."""
    for i in range(size):
        ridge = maximum(ridge, 1e-12 * matrix[i * size + i])
    for j in range(size):
        row = matrix + j * size
        row[j] = 1.0 / sqrt(row[j] + ridge - dot(row, row, j) if j else row[j] + ridge)
        for i in range(j + 1, size):
            below = matrix + i * size
            below[j] = (below[j] - dot(below, row, j) if j else below[j]) * row[j]
    return ridge


@inlined
def _substitute(factor: Block, size: int, vector: Block) -> None:
    """Replace `vector` by (L·Lᵀ)⁻¹ · vector, for the `factor` L that `_factorise` has left."""
    for i in range(size):
        row = factor + i * size
        vector[i] = (vector[i] - dot(row, vector, i) if i else vector[i]) * row[i]
    for i in range(size - 1, -1, -1):
        row = factor + i * size
        vector[i] *= row[i]
        for j in range(i):
            vector[j] -= row[j] * vector[i]
