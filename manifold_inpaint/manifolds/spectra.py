"""Factors and eigenvalues of small positive definite matrices, a block of them at a time.

A matrix is n * n rows of lanes. Triangular factors are stored by columns: entry (i, j) is row j * n + i.
"""

import math

from ..compiled.blocks import Block, dot
from ..compiled.elementary import TINY
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, absolute, bits, maximum, minimum, splat, sqrt, where

_MOST_SWEEPS = 30


@inlined
def cholesky(n: int, matrix: Block, factor: Block) -> None:
    """Write the lower triangular `factor` L with L·Lᵀ = `matrix`."""
    for j in range(n):
        column = factor + j * n
        for i in range(j):
            column[i] = splat(0.0)
        for i in range(j, n):
            entry = matrix[i * n + j]
            for k in range(j):
                entry -= factor[k * n + i] * factor[k * n + j]
            column[i] = entry
        pivot = sqrt(maximum(column[j], 1e-16 * matrix[j * n + j]))  # rounding can leave nothing of it
        column[j] = pivot
        shrink = 1.0 / pivot
        for i in range(j + 1, n):
            column[i] = column[i] * shrink


@inlined
def divide(n: int, divisor: Block, factor: Block) -> None:
    """Replace a triangular factor by divisor⁻¹ · factor."""
    for i in range(n):
        shrink = 1.0 / divisor[i * n + i]
        for j in range(i + 1):
            entry = factor[j * n + i]
            for k in range(j, i):
                entry -= divisor[k * n + i] * factor[j * n + k]
            factor[j * n + i] = entry * shrink


@inlined
def orthogonalise(n: int, factor: Block) -> None:
    """Turn the columns of B into eigenvectors of B·Bᵀ whose squared lengths are the eigenvalues.

    One-sided Jacobi rotations (Hestenes, 1958): accurate for repeated and tiny eigenvalues; one is enough if n is 2.
    """
    for _ in range(1 if n == 2 else _MOST_SWEEPS):
        turned = False
        for p in range(n - 1):
            for q in range(p + 1, n):
                a = factor + p * n
                b = factor + q * n
                aa = dot(a, a, n)
                bb = dot(b, b, n)
                ab = dot(a, b, n)
                oblique = ab * ab > 1e-30 * aa * bb
                if not bits(oblique):
                    continue
                turned = True
                half = 0.5 * (bb - aa)
                root = sqrt(half * half + ab * ab)
                tangent = where(oblique, ab / where(half < 0.0, half - root, half + root), 0.0)
                cosine = 1.0 / sqrt(1.0 + tangent * tangent)
                for i in range(n):
                    turned_a = cosine * (a[i] - tangent * b[i])
                    b[i] = cosine * (b[i] + tangent * a[i])
                    a[i] = turned_a
        if not turned:
            break


@inlined
def eigenvalues_3(factor: Block) -> tuple[Lanes, Lanes, Lanes]:
    """The eigenvalues of B·Bᵀ for a triangular 3×3 B, largest first, by Smith's formula (1961).

    Two close roots split wrongly by 1e-8 of the largest, which cancels in a symmetric function of all three.
    """
    b00 = factor[0]
    b10 = factor[1]
    b20 = factor[2]
    b11 = factor[4]
    b21 = factor[5]
    b22 = factor[8]
    xx = b00 * b00
    yy = b10 * b10 + b11 * b11
    zz = b20 * b20 + b21 * b21 + b22 * b22
    xy = b00 * b10
    xz = b00 * b20
    yz = b10 * b20 + b11 * b21
    mean = (xx + yy + zz) * (1 / 3)
    xx = xx - mean
    yy = yy - mean
    zz = zz - mean
    spread = sqrt((xx * xx + yy * yy + zz * zz) * (1 / 6) + (xy * xy + xz * xz + yz * yz) * (1 / 3))
    skew = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    triple = minimum(absolute(skew) / maximum(2.0 * spread * spread * spread, TINY), 1.0)
    # c = cos(acos(triple) / 3) solves 4c³ - 3c = triple: Newton's method from a parabola through both ends
    c = math.sqrt(0.75) + triple * (0.1624 - (0.1624 - 1 + math.sqrt(0.75)) * triple)
    for _ in range(3):
        c -= ((4.0 * c * c - 3.0) * c - triple) / (12.0 * c * c - 3.0)
    split = spread * sqrt(maximum(3.0 - 3.0 * c * c, 0.0))
    shift = spread * c
    largest = mean + where(skew < 0.0, shift + split, 2.0 * shift)
    middle = mean + where(skew < 0.0, shift - split, split - shift)
    volume = b00 * b11 * b22
    return largest, middle, (volume / largest) * (volume / middle)
