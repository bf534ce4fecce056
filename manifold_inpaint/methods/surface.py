"""Directions on a mesh that follow its own normals, which the faces give inside the gaps too.

A spline fills how the known directions depart from those normals. For any other field the trials discard this.
"""

import numpy as np

from .. import tuning
from ..manifolds import Quantity
from ..problem import Estimate, Method, Problem, Settings
from ..progress import Meter
from ..topology import Graph
from . import smooth
from .channels import channels_of


def _supports(problem: Problem) -> bool:
    has_normals = isinstance(problem.topology, Graph) and problem.topology.normals is not None
    return has_normals and problem.manifold.quantity is Quantity.DIRECTION and problem.manifold.width == 3


def fill(problem: Problem, start: Estimate | None, settings: Settings, meter: Meter) -> Estimate:
    assert isinstance(problem.topology, Graph) and problem.topology.normals is not None
    channels, normals = channels_of(problem), problem.topology.normals
    is_inward = np.einsum("pc,pc", normals[problem.known], problem.points[problem.known]) < 0
    trend = problem.manifold.embed(-normals if is_inward else normals)
    rows, notices = smooth.interpolate(problem, channels.values - trend.T, tuning.TENSION)
    return Estimate(channels.project(trend[problem.targets] + rows), notices=notices)


METHOD = Method(fill, tuning.COSTS["smooth"], supports=_supports)
