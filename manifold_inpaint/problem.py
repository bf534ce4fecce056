"""The contract between the engine and the methods: a method takes a problem, and gives an estimate."""

import functools
import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from . import tuning
from .manifolds import Manifold
from .notices import Notice
from .options import GraphOptions, SolverOptions
from .progress import Meter
from .topology import Grid, Topology

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Guide:
    """Something that is known inside the gaps too."""

    name: str
    values: np.ndarray
    """(pixels, columns), NaN where it is unknown itself."""
    angular: np.ndarray | None = None
    """For points of the image's own manifold, whose `chart` the values are: which columns are angles."""
    copied: np.ndarray | None = None
    """If it is made of the image's own pixels: (pixels, 2), a number for each pixel and that of the one it shows."""

    @property
    def is_angle(self) -> np.ndarray:
        return np.zeros(self.values.shape[1], bool) if self.angular is None else self.angular

    def crop(self, pixels: np.ndarray) -> "Guide":
        return replace(self, values=self.values[pixels], copied=None if self.copied is None else self.copied[pixels])

    def hiding(self, pixels: np.ndarray) -> "Guide":
        """Without what it shows of the pixels of this mask."""
        if self.copied is None:
            return self
        shows_hidden = np.isin(self.copied[:, 1], self.copied[pixels, 0])
        return replace(self, values=np.where(shows_hidden[:, None], np.nan, self.values))


@dataclass(frozen=True, eq=False)
class Problem:
    """Pixels that are neither known nor missing are outside. Nothing here is ever modified."""

    manifold: Manifold
    topology: Topology
    points: np.ndarray
    """(pixels, width): exact points where they are known, and the manifold's origin elsewhere."""
    known: np.ndarray
    missing: np.ndarray
    """Both are (pixels,) masks."""
    guides: tuple[Guide, ...] = ()
    confidence: np.ndarray | None = None
    """(pixels,) in the user's units: it rises where known pixels are more reliable, and is NaN where it is unknown."""
    denoising: bool = False
    """Whether the known pixels are targets too."""
    categorical: bool = False
    """Whether the values are classes, so that an estimate may only be a copy of a known one."""
    derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    """What `once_for_each_problem` has kept."""

    def __getstate__(self) -> dict[str, Any]:
        """What was derived holds locks, and need not travel to a worker."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"derived": {}}

    @functools.cached_property
    def depth(self) -> np.ndarray:
        """(pixels,), as `Topology.depth` gives it."""
        return self.topology.depth(self.known, self.missing)

    @functools.cached_property
    def gaps(self) -> np.ndarray:
        """The missing pixels that have a path to a known one, ascending."""
        return np.flatnonzero(self.depth > 0)

    @functools.cached_property
    def targets(self) -> np.ndarray:
        """The pixels to estimate, ascending: the gaps, and when denoising the known ones too."""
        return np.flatnonzero(self.inside) if self.denoising else self.gaps

    @functools.cached_property
    def inside(self) -> np.ndarray:
        """A mask of the known pixels and the gaps."""
        return self.depth >= 0

    @functools.cached_property
    def holes(self) -> tuple[np.ndarray, int]:
        """(pixels,) labels of the gaps' connected pieces, as `Topology.holes` gives them, and their number."""
        return self.topology.holes(self.depth > 0)

    @functools.cached_property
    def hole_radius(self) -> int:
        """How deep the holes typically are: nine in ten of their pixels lie no deeper."""
        return int(np.percentile(self.depth[self.gaps], 90)) if len(self.gaps) else 0

    @property
    def grid(self) -> Grid:
        """For methods that suit only grids."""
        if not isinstance(self.topology, Grid):
            raise TypeError("this problem is on a graph")
        return self.topology

    @property
    def regime(self) -> tuning.Regime:
        return tuning.regime(self.grid.extended_axes if on_grids(self) else 2, self.hole_radius)

    @functools.cached_property
    def is_sparse(self) -> bool:
        """Whether the known pixels lie so thinly, as in a lattice or in rows, that few have only known neighbours."""
        known = np.flatnonzero(self.known)
        sample = known[:: 1 + len(known) // 5003]
        beside_gaps = self.topology.neighbors(sample, self.missing).rows
        return len(np.unique(beside_gaps)) > 0.95 * len(sample)

    def guided_by(self, guides: Iterable[Guide]) -> "Problem":
        chosen = tuple(guides)
        return self if chosen == self.guides else replace(self, guides=chosen)

    def keeping_guides(self, names: Collection[str]) -> "Problem":
        return self.guided_by(guide for guide in self.guides if guide.name in names)

    def crop(self, region: Any) -> tuple["Problem", np.ndarray]:
        """The problem within a region of the topology, and for each of its pixels the index here."""
        topology, pixels = self.topology.crop(region)
        return self.subset(topology, pixels), pixels

    def subset(self, topology: Topology, pixels: np.ndarray) -> "Problem":
        """The problem on another topology, whose pixels are copies of these."""
        return replace(
            self,
            topology=topology,
            points=self.points[pixels],
            known=self.known[pixels],
            missing=self.missing[pixels],
            guides=tuple(guide.crop(pixels) for guide in self.guides),
            confidence=None if self.confidence is None else self.confidence[pixels],
        )

    def with_points(self, manifold: Manifold, rows: np.ndarray) -> "Problem":
        """The same gaps in another image, without guides. `rows` (pixels, width) are read only where known."""
        points = np.where(self.known[:, None], rows, manifold.origin)
        return replace(self, manifold=manifold, points=points, guides=())

    def hiding(self, pixels: np.ndarray) -> "Problem":
        """The problem in which the pixels of this mask are missing too."""
        points = np.where(pixels[:, None], self.manifold.origin, self.points)
        guides = tuple(guide.hiding(pixels) for guide in self.guides)
        return replace(self, points=points, known=self.known & ~pixels, missing=self.missing | pixels, guides=guides)

    def ignoring(self, pixels: np.ndarray) -> "Problem":
        """The problem in which the pixels of this mask are outside."""
        hidden = self.hiding(pixels & self.known)
        return replace(hidden, missing=hidden.missing & ~pixels)


def once_for_each_problem(derive: Callable[[Problem], Derived]) -> Callable[[Problem], Derived]:
    """Keep what several methods derive from a problem for as long as that lives. It must not be modified."""

    @functools.wraps(derive)
    def kept(problem: Problem) -> Derived:
        store = problem.derived
        with store.setdefault((derive, "lock"), threading.Lock()):  # methods may run side by side
            if derive not in store:
                store[derive] = derive(problem)
        return store[derive]

    return kept


@dataclass(frozen=True)
class Settings:
    """What a method is told beside the problem."""

    graph: GraphOptions = field(default_factory=GraphOptions)
    solver: SolverOptions = field(default_factory=SolverOptions)
    noise: float | None = None
    """The noise's standard deviation in each tangent direction, if the user has given it."""
    calibration: Any = None
    """What the method's own `calibrate` has returned for a problem like this one."""


@dataclass(frozen=True)
class Estimate:
    points: np.ndarray
    """(targets, width)"""
    details: dict[str, Any] = field(default_factory=dict)
    """For the report."""
    notices: tuple[Notice, ...] = ()
    layers: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Further arrays with a row for each target, which the engine merges and stores as it does the points."""

    @property
    def uncertainty(self) -> np.ndarray | None:
        """(targets,): each point's expected geodesic error."""
        return self.layers.get("uncertainty")


def on_grids(problem: Problem) -> bool:
    return isinstance(problem.topology, Grid)


def always(problem: Problem) -> bool:
    return True


def never(problem: Problem) -> bool:
    return False


Fill = Callable[[Problem, Estimate | None, Settings, Meter], Estimate]
"""Takes the estimate of the method that it starts from, if it has one. It changes none of its arguments."""

Calibrate = Callable[[Problem, Settings, Meter, Sequence[Any], float], Any]
"""Learns from a sample what `fill` needs for all of a job's tiles and images; the result must be fit to pickle.

After the meter come the calibrations made so far, of which it returns one if that fits the problem, and how many times
the problem's targets the whole job has. It returns None if there is too little to learn from.
"""

Resolve = Callable[[Settings, Manifold, Topology, int], Settings]
"""Fills in the defaults that depend on the whole image and its `hole_radius`, and refuses settings past a limit."""


@dataclass(frozen=True)
class Method:
    fill: Fill
    cost: tuning.Cost = tuning.Cost(per_target=5)
    start: str | None = None
    """The method whose estimate it improves."""
    supports: Callable[[Problem], bool] = always
    worth_trying: Callable[[Problem], bool] = always
    """Whether `auto` should spend time on it, where it supports the problem."""
    uses_guides: Callable[[Problem], bool] = never
    copies_values: bool = False
    """It picks among known points, so a mean of two of its fills would make up a value."""
    gives_uncertainty: bool = False
    calibrate: Calibrate | None = None
    resolve: Resolve | None = None
