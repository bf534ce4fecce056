"""Small ridge regressions, one in each lane."""

from ..compiled.blocks import Block, dot
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, maximum, splat, sqrt


@inlined
def leave_residuals(
    samples: Block, count: int, length: int, targets: Block, number: int, ridge: Lanes, scratch: Block
) -> None:
    """Take from each of `number` targets its best fit by `count` samples; all are vectors of `length` rows.

    `scratch` needs (m + 1)² rows, where m is the smaller of `count` and `length`.
    """
    size = min(count, length)
    factor, coefficients = scratch, scratch + (size + 1) * size
    dual = count < length
    _gram(samples, size, length if dual else 1, length if dual else count, 1 if dual else length, factor)
    ridge = _factorise(factor, size, ridge)
    for t in range(number):
        target = targets + t * length
        if dual:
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
    """The lower triangle of dot products, two rows and two columns at a time to halve the loads."""
    for i in range(0, size, 2):
        a, b = vectors + i * apart, vectors + min(i + 1, size - 1) * apart
        for j in range(0, i + 1, 2):
            c, d = vectors + j * apart, vectors + min(j + 1, size - 1) * apart
            ac = ad = bc = bd = splat(0.0)
            for term in range(terms):
                at = term * stride
                ac, ad, bc, bd = ac + a[at] * c[at], ad + a[at] * d[at], bc + b[at] * c[at], bd + b[at] * d[at]
            out[i * size + j], out[i * size + j + 1] = ac, ad
            if i + 1 < size:
                out[(i + 1) * size + j], out[(i + 1) * size + j + 1] = bc, bd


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
    for i in range(size):
        row = factor + i * size
        vector[i] = (vector[i] - dot(row, vector, i) if i else vector[i]) * row[i]
    for i in range(size - 1, -1, -1):
        row = factor + i * size
        vector[i] *= row[i]
        for j in range(i):
            vector[j] -= row[j] * vector[i]
