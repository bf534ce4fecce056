"""Generated images for the network to learn from.

Each generator takes a NumPy `rng`, the image's `side` and perhaps a `count` of channels. An image has the shape
(channels, side, side), and a map of labels (side, side).
"""

import numpy as np
from scipy import fft, ndimage, spatial


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def direction(rng):
    """A unit vector. Things made by people often lie along the axes or diagonals."""
    angle = rng.integers(4) * np.pi / 4 if rng.random() < 0.3 else rng.uniform(0, np.pi)
    return np.cos(angle), np.sin(angle)


def fractal(rng, side, slope=None, count=1):
    """Gaussian fields of variance 1 whose power falls as |frequency|^-slope, perhaps stretched and blurred."""
    padded = side * 3 // 2
    down = fft.fftfreq(padded)[:, None]
    across = fft.rfftfreq(padded)
    cosine, sine = direction(rng)
    stretch = log_uniform(rng, 1, 8) if rng.random() < 0.3 else 1
    frequency = np.hypot(stretch * (cosine * down + sine * across), cosine * across - sine * down)
    amplitude = (frequency + log_uniform(rng, 0.003, 0.05)) ** (-(slope or rng.uniform(1.5, 5.5)) / 2)
    if rng.random() < 0.4:
        amplitude *= np.exp(-((frequency / log_uniform(rng, 0.03, 0.5)) ** 2))
    noise = rng.standard_normal((count, *amplitude.shape, 2), np.float32).view(np.complex64)[..., 0]
    fields = fft.irfft2(noise * amplitude.astype(np.float32))[:, :side, :side]
    return (fields - fields.mean(axis=(1, 2), keepdims=True)) / fields.std(axis=(1, 2), keepdims=True)


def coordinates(rng, side, warp_chance):
    """Each pixel's place, perhaps displaced so that straight lines bend."""
    places = np.indices((side, side), np.float32)
    if rng.random() < warp_chance:
        places += log_uniform(rng, 0.5, 8) * fractal(rng, side, rng.uniform(3.5, 6), 2)
    return places


def overlapping_shapes(rng, side):
    """Labels of rectangles, ellipses, triangles, half planes and lines that cover each other."""
    rows, columns = coordinates(rng, side, 0.35)
    labels = np.zeros((side, side), int)
    size = log_uniform(rng, 6, 50)
    count = int(np.clip(log_uniform(rng, 0.4, 2.5) * (side / size) ** 2 / 2, 2, 40))
    shared = direction(rng) if rng.random() < 0.4 else None
    for label in range(1, count + 1):
        cosine, sine = shared or direction(rng)
        down = rows - rng.uniform(-8, side + 8)
        across = columns - rng.uniform(-8, side + 8)
        along = cosine * down + sine * across
        normal = cosine * across - sine * down
        length, width = (size * log_uniform(rng, 0.3, 1.6) for _ in range(2))
        kind = rng.random()
        if kind < 0.33:
            inside = (abs(along) < length) & (abs(normal) < width)
        elif kind < 0.65:
            inside = np.hypot(along / length, normal / (width if rng.random() < 0.5 else length)) < 1
        elif kind < 0.77:
            inside = (normal > 0) & (normal < width * 2 * (1 - abs(along) / length))
        elif kind < 0.85:
            inside = (normal > 0) & (label < 4)
        else:
            inside = (abs(normal) < log_uniform(rng, 0.5, 4)) & (abs(along) < 4 * length)
        labels[inside] = label
    return labels


def grains(rng, side):
    seeds = rng.uniform(-8, side + 8, (int(np.clip((side / log_uniform(rng, 6, 45)) ** 2, 3, 200)), 2))
    return spatial.KDTree(seeds).query(np.moveaxis(coordinates(rng, side, 0.5), 0, -1))[1]


def terraces(rng, side):
    field = fractal(rng, side, rng.uniform(3, 6))[0] * log_uniform(rng, 0.3, 2) + rng.random()
    return (np.floor(field) - np.floor(field.min())).astype(int)


def wave_phase(rng, side):
    """The phase of plane, circular or spiral waves."""
    rows, columns = coordinates(rng, side, 0.5)
    cosine, sine = direction(rng)
    frequency = log_uniform(rng, 0.04, 1.3)
    if rng.random() < 0.6:
        return frequency * (cosine * rows + sine * columns) + rng.uniform(0, 7)
    down = rows - rng.uniform(-side / 2, 1.5 * side)
    across = columns - rng.uniform(-side / 2, 1.5 * side)
    return frequency * np.hypot(down, across) + rng.integers(-1, 2) * np.arctan2(down, across)


def stripes(rng, side, count):
    """One or two waves, each between a sine and a square wave."""
    image = np.zeros((count, side, side))
    for _ in range(rng.integers(1, 3)):
        wave = np.tanh(log_uniform(rng, 0.3, 20) * (np.sin(wave_phase(rng, side)) + rng.uniform(-0.7, 0.7)))
        image += rng.standard_normal((count, 1, 1)) * wave / (wave.std() + 0.1)
    return image


def regions(rng, side, count):
    """Regions that are flat, sloping, curved or textured."""
    labels = rng.choice([overlapping_shapes, grains, terraces], p=[0.7, 0.15, 0.15])(rng, side)
    rows, columns = np.indices((side, side)) / 40 - side / 80

    def by_region(scale, chance=1.0):
        present = rng.random(labels.max() + 1) < chance
        return (scale * present * rng.standard_normal((count, labels.max() + 1)))[:, labels]

    image = by_region(1)
    if rng.random() < 0.65:
        slope = log_uniform(rng, 0.1, 3)
        image += by_region(slope, 0.8) * rows + by_region(slope, 0.8) * columns
        if rng.random() < 0.4:
            image += by_region(slope / 2, 0.5) * (rows**2 + columns**2)
    if rng.random() < 0.5:
        for _ in range(2):
            image += by_region(log_uniform(rng, 0.02, 0.7), 0.6) * fractal(rng, side)
    if rng.random() < 0.2:
        image += by_region(log_uniform(rng, 0.1, 1), 0.3) * stripes(rng, side, 1)
    return image


def rough_field(rng, side, count):
    """A fractal whose roughness varies from place to place, with ridges or fronts."""
    image = fractal(rng, side, count=count)
    if rng.random() < 0.4:
        image *= np.exp(rng.uniform(0.2, 1) * fractal(rng, side, 5))
    if rng.random() < 0.3:
        image = abs(image) if rng.random() < 0.5 else np.tanh(rng.uniform(1, 5) * image) + 0.2 * image
    if rng.random() < 0.4:
        image += log_uniform(rng, 0.5, 15) * fractal(rng, side, 8, count)
    return image


def numbers(rng, side, count):
    kind = rng.random()
    if kind < 0.58:
        return regions(rng, side, count)
    if kind < 0.88:
        return rough_field(rng, side, count)
    return stripes(rng, side, count) + log_uniform(rng, 0.01, 1) * fractal(rng, side, count=count)


def blurred(rng, image):
    return ndimage.gaussian_filter(image, (0, *[log_uniform(rng, 0.4, 1.5)] * 2)) if rng.random() < 0.5 else image


def noisy(rng, image):
    if rng.random() < 0.4:
        return image
    noise = rng.standard_normal(image.shape)
    if rng.random() < 0.3:
        noise = ndimage.gaussian_filter(noise, (0, 0.7, 0.7)) * 2
    return image + log_uniform(rng, 0.003, 0.25) * noise


def phase(rng, side):
    """The cosine and sine of an angle."""
    kind = rng.random()
    if kind < 0.5:
        angle = log_uniform(rng, 0.7, 3) * numbers(rng, side, 1)
    elif kind < 0.7:
        angle = wave_phase(rng, side) + log_uniform(rng, 0.05, 2) * numbers(rng, side, 1)
    elif kind < 0.85:
        angle = log_uniform(rng, 1, 8) * fractal(rng, side, rng.uniform(3.5, 7))
    else:
        flow = rough_field(rng, side, 2) + rng.standard_normal((2, 1, 1))
        angle = np.arctan2(flow[:1], flow[1:])
    angle = noisy(rng, angle)
    return np.concatenate([np.cos(angle), np.sin(angle)])


def normals(rng, side):
    """Those of a surface with creases and steps."""
    height = ndimage.gaussian_filter(numbers(rng, side, 1)[0], log_uniform(rng, 0.6, 3))
    height = height + log_uniform(rng, 0.3, 5) * fractal(rng, side, 7)[0]
    slopes = np.array(np.gradient(height))
    vectors = np.concatenate([slopes * log_uniform(rng, 0.3, 1.5) / (slopes.std() + 1e-6), np.ones((1, side, side))])
    return vectors / np.linalg.norm(vectors, axis=0)


def draw(rng, side, channels):
    if channels == 2 and rng.random() < 0.7:
        return phase(rng, side)
    if channels == 3 and rng.random() < 0.4:
        return normals(rng, side)
    image = blurred(rng, numbers(rng, side, channels))
    image[1:] *= log_uniform(rng, 0.15, 1)  # as the colours of a photograph vary less than its brightness
    return noisy(rng, image)
