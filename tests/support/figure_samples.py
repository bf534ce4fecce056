"""Subjects to draw, and ways to read a figure back from its file."""

from xml.etree import ElementTree

import numpy as np
from scipy import ndimage

from manifold_inpaint import figures, manifolds
from manifold_inpaint.figures import content
from manifold_inpaint.options import ManifoldOptions
from manifold_inpaint.topology.grid import Grid

RED, GREEN, BLUE = (0.8, 0.0, 0.0), (0.0, 0.8, 0.0), (0.0, 0.0, 0.8)
PRODUCT = {"name": "product", "factors": [{"name": "circle"}, {"name": "spd", "dimension": 2}]}


def create(options, point_shape):
    options = {"name": options} if isinstance(options, str) else options
    return manifolds.create(ManifoldOptions.model_validate(options), point_shape)


def make_subject(options="circle", point_shape=(), shape=(6, 8), support=None, **more):
    """Random points, of which two along each axis are missing."""
    manifold = create(options, point_shape)
    holes = np.zeros(shape, bool)
    channels = manifold.embed(manifold.origin[None])
    points = manifold.project(channels + np.random.default_rng(0).normal(0, 0.4, (holes.size, channels.shape[1])))
    holes[tuple(slice(length // 2, length // 2 + 2) for length in shape)] = True
    return figures.Subject(manifold, support or Grid(shape), points, ~holes, holes, **more)


def panels_of(subject):
    """By their kind, those of the first factor in the first view."""
    return {column[0].kind: column[0] for column in content.arrange([subject])[0].columns}


def texts(document):
    return [element.text for element in ElementTree.fromstring(document).findall(".//{*}text")]


def labels_of(page):
    """Every piece of text on one of Matplotlib's figures, with those of its ticks."""
    ticks = []
    for axes in page.axes:
        for number, axis in enumerate([axes.xaxis, axes.yaxis]):
            low, high = sorted(axis.get_view_interval())
            ticks += [label for label in axis.get_ticklabels() if low <= label.get_position()[number] <= high]
    return [label for label in page.texts + ticks if label.get_text()]


def patches(picture, colour, least=2000):
    """The boxes of the large areas of one colour, from left to right."""
    matches = np.abs(picture[..., :3] / np.float32(255) - np.float32(colour)).max(-1) < 0.01
    boxes = ndimage.find_objects(ndimage.label(matches)[0])
    return sorted((box for box in boxes if matches[box].sum() > least), key=lambda box: box[1].start)
