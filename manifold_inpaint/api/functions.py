"""The functions that the package exports."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..engine.filling import Filling
from ..engine.result import Result
from ..errors import InputError
from ..options import EncodingOptions
from ..progress import Progress
from ..validation import validate
from .calling import call
from .dataset import ArrayDataset, Arrays
from .keywords import sort_keywords

Section = Mapping[str, Any]
Guides = ArrayLike | Section | Sequence[ArrayLike | Section]


def inpaint(
    image: ArrayLike,
    missing: ArrayLike | None = None,
    manifold: str | Section | None = None,
    *,
    method: str | None = None,
    denoise: bool | Section = False,
    confidence: ArrayLike | None = None,
    domain: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    graph: Section | None = None,
    solver: Section | None = None,
    max_distance: int | None = None,
    max_area: int | None = None,
    guide: Guides | None = None,
    stack: int | Sequence[int] | None = None,
    joint: bool | None = None,
    time: int | ArrayLike | None = None,
    time_format: str | None = None,
    series: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    max_gap: str | float | timedelta | None = None,
    periodic: int | Sequence[int] | None = None,
    preserve: Literal["anisotropy", "none"] | None = None,
    outliers: bool = False,
    min_grain: int | None = None,
    grow: int | None = None,
    outline: bool = False,
    nodata: float | None = None,
    point_axes: Literal["last", "first"] = "last",
    range: Sequence[float] | Literal["data"] | None = None,
    tensor_order: Literal["fsl", "mrtrix", "ants"] | None = None,
    invalid: Literal["fill", "error"] | None = None,
    normalize: bool | None = None,
    euler: Literal["degrees", "radians"] | None = None,
    angles: Literal["strike-dip", "dipdir-dip", "trend-plunge", "declination-inclination"] | None = None,
    frame_axes: Literal["columns", "rows"] | None = None,
    spacing: Sequence[float] | None = None,
    uncertainty: bool = False,
    draws: int | Section | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fill the gaps in an image whose pixels lie on a manifold.

    No argument is modified, and nothing is printed.

    Args:
        image: One to three spatial axes, then the axes of a point, in any numeric type.
        missing: Nonzero where to fill; has the spatial shape. NaN in the image, and what a NumPy masked array masks,
            is always missing.
        manifold: Required. A name such as "sphere", or a dict such as {"name": "rotation", "symmetry": "m-3m"}.
        method: "infinity-laplace", "auto", or one of the methods that "auto" blends. Default: the first, but
            "edge-preserving" for grains and classes, and "auto" with `denoise`.
        denoise: Estimate the known pixels too. {"noise": 0.2} gives the noise's level, which is otherwise measured.
        confidence: Rises where known pixels are more reliable, in any units; has the spatial shape.
        domain: Zero where pixels are outside: never read, never filled, copied through.
        truth: The undamaged image, for `Result.error`. What it masks, as a masked array, is left out of that.
        graph: The ∞-Laplacian's graph, with the config's keys, such as {"neighbors": 25}.
        solver: Its solver, with the config's keys, such as {"scheme": "explicit"}.
        max_distance: Pixels more layers deep than this stay missing.
        max_area: A hole with more pixels than this stays missing.
        guide: What is known inside the gaps too: an array of the spatial shape, perhaps with channels after it and
            NaN where it is unknown itself; or {"mirror": axis} for the image's own mirror image; or a list of these.
        stack: The axis along which separate images lie, or several. Masks, the domain and guides may have them or not.
        joint: The images of the stack, or the series of records, guide each other. Default: true with `time`.
        time: The axis of time, or the times along the first axis of their length: numbers, dates or their text. If
            the pixels have one more axis, that counts series; with two more, they are a stack of maps.
        time_format: For dates as text: "day-first", "month-first", or a pattern for `strptime`.
        series: For each of the times, a label that says whose reading it is.
        coordinates: Where each series is measured; with `series`, a row for each of the times.
        max_gap: A longer outage stays missing: a length of time such as "6h", or a number for plain times.
        periodic: The axes that wrap round, such as longitude. Like `stack` and "mirror", they are axes of `image`.
        preserve: For "spd", "anisotropy" fills eigenvalues and axes apart, so that a fill does not turn round.
        outliers: Also fill spikes and tiny clumps that their surroundings contradict.
        min_grain: For "rotation": also fill grains of fewer pixels than this.
        grow: Widen by so many layers what `missing`, `outliers` and `min_grain` name, or else the image's own gaps.
        outline: The image's own gaps are outside where they are joined to its border.
        nodata: A value that marks missing pixels.
        point_axes: "first" if the axes of a point come before the spatial ones.
        range: For "circle", the two values that span one turn, or "data". Default: radians.
        tensor_order: For six packed tensor components. Default: detected.
        invalid: Whether to fill points that are off the manifold, or to refuse them.
        normalize: For "sphere", "axis" and rotation matrices: a vector of any nonzero length stands for its direction.
        euler: For "rotation": a pixel is three Bunge angles, in this unit.
        angles: For "axis" and "sphere": a pixel is these two angles, in degrees.
        frame_axes: For "rotation" as matrices: "rows" if those, and not the columns, are the frame's axes.
        spacing: The size of a pixel along each spatial axis.
        uncertainty: Estimate each filled pixel's error, as "auto" always does.
        draws: How many random draws to put in `Result.draws`, or {"count": 16, "seed": 0}.
        threads: How many to use. The result does not depend on it. Default: the cores available.
        progress: Called now and then with a stage's name, the work done and the stage's total.

    Raises:
        InputError: An argument is wrong, or does not fit the data. It is a ValueError.

    Example:
        >>> import numpy as np
        >>> result = inpaint(np.array([350.0, 350.0, np.nan, 350.0]), manifold="circle", range=[0, 360])
        >>> result.values.round().tolist(), result.filled.tolist()
        ([350.0, 350.0, 350.0, 350.0], [False, False, True, False])
    """
    how: dict[str, Any] = {"manifold": manifold, "method": method, "denoise": denoise, "preserve": preserve}
    how |= {"graph": graph, "solver": solver, "uncertainty": uncertainty, "draws": draws, "threads": threads}
    what = {"max_distance": max_distance, "max_area": max_area, "outline": outline}
    what |= {"outliers": outliers, "min_grain": min_grain, "grow": grow}
    axes = {"spacing": spacing, "stack": stack, "joint": joint, "periodic": periodic}
    stored = {"nodata": nodata, "point_axes": point_axes, "range": range, "tensor_order": tensor_order}
    meant: dict[str, Any] = {"invalid": invalid, "normalize": normalize, "euler": euler, "frame_axes": frame_axes}
    meant |= {"angles": angles, "time_format": time_format, "max_gap": max_gap}
    arrays = Arrays(image, missing, domain, truth, guide, confidence, None, coordinates, time, series)
    return call(arrays, {**how, **what, **axes, **stored, **meant}, progress)


def inpaint_graph(
    values: ArrayLike,
    missing: ArrayLike | None,
    weights: Any,
    manifold: str | Section,
    *,
    method: str | None = None,
    denoise: bool | Section = False,
    confidence: ArrayLike | None = None,
    coordinates: ArrayLike | None = None,
    guide: Guides | None = None,
    domain: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    solver: Section | None = None,
    max_distance: int | None = None,
    max_area: int | None = None,
    preserve: Literal["anisotropy", "none"] | None = None,
    outliers: bool = False,
    min_grain: int | None = None,
    grow: int | None = None,
    uncertainty: bool = False,
    draws: int | Section | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **encoding: Any,
) -> Result:
    """Fill the missing vertices of a graph; by default so that the ∞-Laplacian vanishes at them.

    Args:
        values: A point for each vertex, along the first axis.
        missing: Nonzero where to fill, or None if NaN marks the gaps.
        weights: A square SciPy sparse matrix, finite and not negative. `weights[u, v]` is how much u depends on v.
        manifold: As for `inpaint`, as are the keywords. Depth is counted along the edges.
        method: "infinity-laplace", "nearest", "smooth", "kriging" or "auto".
        coordinates: Where the vertices lie, with one to three numbers each. Kriging then works from their distances.
        **encoding: `nodata`, `point_axes`, `range`, `tensor_order`, `invalid`, `normalize`, `euler`, `angles` and
            `frame_axes`.

    Example:
        >>> import numpy as np
        >>> from scipy import sparse
        >>> path = sparse.diags([1.0, 1.0], [-1, 1], shape=(4, 4))
        >>> inpaint_graph([0, np.nan, np.nan, 3], None, path, "euclidean").values.round(3).tolist()
        [0.0, 1.0, 2.0, 3.0]
    """
    how: dict[str, Any] = {"manifold": manifold, "method": method, "denoise": denoise, "preserve": preserve}
    how |= {"solver": solver, "uncertainty": uncertainty, "draws": draws, "threads": threads}
    what = {"max_distance": max_distance, "max_area": max_area, "outliers": outliers}
    what |= {"min_grain": min_grain, "grow": grow}
    validate(EncodingOptions, encoding)
    arrays = Arrays(values, missing, domain, truth, guide, confidence, _required(weights), coordinates)
    return call(arrays, {**how, **what, **encoding}, progress)


def infinity_laplacian(values: ArrayLike, weights: Any, manifold: str | Section, **encoding: Any) -> np.ndarray:
    """The graph ∞-Laplacian at every vertex: ambient tangent vectors, in the shape and units of `values`.

    The arguments are those of `inpaint_graph`, but every vertex must hold a valid point.

    Example:
        >>> from scipy import sparse
        >>> path = sparse.diags([1.0, 1.0], [-1, 1], shape=(3, 3))
        >>> float(infinity_laplacian([0.0, 1.0, 4.0], path, "euclidean")[1])
        1.0
    """
    from ..methods.laplace import graphs

    validate(EncodingOptions, encoding)
    request, stated, keywords = sort_keywords({"manifold": manifold, **encoding})
    dataset = ArrayDataset(Arrays(values, weights=_required(weights)), request.options.manifold, stated, keywords)
    dataset.may_be_empty = True
    classes = Filling(dataset, request).classify(None)
    reader = classes.reader
    known = classes.known[reader.partition.whole]
    if not known.all():
        raise InputError(
            f"{np.count_nonzero(~known):,} vertices are missing or not valid for `manifold: {classes.manifold.name}`, "
            f"the first at {np.argmin(known)}. The operator needs a point at each: fill them with `inpaint_graph`."
        )
    points = reader.points(reader.partition.whole, known)
    vectors = graphs.operator(classes.manifold, points, reader.partition.topology)
    rows = reader.decoder.encoding.encode_tangents(points, vectors)
    result = np.empty(reader.values.shape, rows.dtype)
    dataset.layout.scatter(result, known, rows)
    return result


def _required(weights: Any) -> Any:
    if weights is None:
        raise InputError("`weights` is required: a SciPy sparse matrix with a row and a column for each vertex.")
    return weights
