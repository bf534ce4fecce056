"""Elementary functions on whole vectors, right to a few units in the last place."""

import math

from .jit import inlined
from .lanes import Lanes, absolute, bits, cos, exponent, mantissa, maximum, minimum, sin, sqrt, where

TINY = 1e-300
"""Keeps a zero out of a denominator whose numerator is zero too."""

_TAN_PI_8 = math.sqrt(2) - 1
# atan(t) / t as a polynomial in t², fitted at Chebyshev nodes for |t| up to tan(π/8)
_ARCTAN = (
    1.0,
    -0.3333333333332844,
    0.1999999999885511,
    -0.14285714180976467,
    0.11111106180455946,
    -0.09090773074808414,
    0.07689953496306857,
    -0.06640233930429408,
    0.056883492268090106,
    -0.04348052215716462,
    0.021135373157693246,
)
# Taylor series in t² of atanh(t) / t, cos(t) and sin(t) / t
_ARTANH = tuple(1 / (2 * power + 1) for power in range(11))
_COSINE = tuple((-1) ** power / math.factorial(2 * power) for power in range(11))
_SINC = tuple((-1) ** power / math.factorial(2 * power + 1) for power in range(11))
# That of θ / sin θ in h = sin²(θ / 2), whose coefficients are (2n)!! / (2n + 1)!!
_ARC = tuple(math.prod(2 * i / (2 * i + 1) for i in range(1, power + 1)) for power in range(22))
_ARC_HEAD = _ARC[:11]
_ARC_TAIL = _ARC[11:]
LARGEST_HAVERSINE = 0.2
"""Up to this h, an angle of 53°, that series is right to rounding."""


@inlined
def _polynomial(c: tuple[float, ...], u: Lanes) -> Lanes:
    """Σ c[i] uⁱ for eleven terms, by Estrin's scheme: its chain of dependent steps is half as long as Horner's."""
    u2 = u * u
    u4 = u2 * u2
    low = (c[0] + c[1] * u) + u2 * (c[2] + c[3] * u)
    middle = (c[4] + c[5] * u) + u2 * (c[6] + c[7] * u)
    return low + u4 * (middle + u4 * ((c[8] + c[9] * u) + u2 * c[10]))


@inlined
def angle(sine: Lanes, cosine: Lanes) -> Lanes:
    """atan2 for a `sine` that is not negative. Symmetries reduce it to an arctangent of at most π/8."""
    size = absolute(cosine)
    small = minimum(sine, size)
    large = maximum(sine, size)
    past = small > _TAN_PI_8 * large
    t = where(past, small - large, small) / where(past, small + large, large)
    result = t * _polynomial(_ARCTAN, t * t) + where(past, math.pi / 4, 0.0)
    result = where(sine > size, math.pi / 2 - result, result)
    return where(cosine < 0.0, math.pi - result, result)


@inlined
def angle_over_sine(haversine: Lanes) -> Lanes:
    """θ / sin θ without a root or a division, given sin²(θ / 2) up to LARGEST_HAVERSINE."""
    square = haversine * haversine
    fourth = square * square
    eleventh = fourth * fourth * (square * haversine)
    return _polynomial(_ARC_HEAD, haversine) + eleventh * _polynomial(_ARC_TAIL, haversine)


@inlined
def ln(x: Lanes) -> Lanes:
    """The natural logarithm of x = m · 2ᵉ > 0, as e ln 2 + 2 artanh((m - 1) / (m + 1))."""
    fraction = mantissa(x)
    high = fraction > math.sqrt(2)
    fraction = where(high, 0.5 * fraction, fraction)
    t = (fraction - 1.0) / (fraction + 1.0)
    return (exponent(x) + where(high, 1.0, 0.0)) * math.log(2) + 2.0 * t * _polynomial(_ARTANH, t * t)


@inlined
def cosine_and_sinc(square: Lanes) -> tuple[Lanes, Lanes]:
    """cos(t) and sin(t) / t, given t²."""
    cosine = _polynomial(_COSINE, square)
    sinc = _polynomial(_SINC, square)
    far = square > 2.0
    if bits(far):
        t = sqrt(square)
        return where(far, cos(t), cosine), where(far, sin(t) / t, sinc)
    return cosine, sinc
