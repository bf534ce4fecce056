"""The functions that the package exports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from .. import limits
from ..compiled import threads as thread_pool
from ..engine.filling import fill
from ..engine.image import Image
from ..engine.reading import unmasked
from ..engine.result import Result
from ..engine.surveying import survey
from ..errors import InputError
from ..options import EncodingOptions, FillOptions, Options, validate
from ..progress import Progress, silent
from ..validation import Finite, Flag, Whole

Section = Mapping[str, Any]


class _CallOptions(Options):
    """The keywords that a config has no keys for."""

    spacing: tuple[Annotated[Finite, Field(gt=0)], ...] | None = None
    uncertainty: Flag = False
    threads: Whole | None = Field(None, ge=1, le=limits.MAX_THREADS)


def inpaint(
    image: ArrayLike,
    missing: ArrayLike | None = None,
    manifold: str | Section | None = None,
    *,
    method: str = "infinity-laplace",
    domain: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    graph: Section | None = None,
    solver: Section | None = None,
    max_distance: int | None = None,
    nodata: float | None = None,
    point_axes: Literal["last", "first"] = "last",
    range: Sequence[float] | Literal["data"] | None = None,
    tensor_order: Literal["fsl", "mrtrix", "ants"] | None = None,
    invalid: Literal["fill", "error"] | None = None,
    normalize: bool | None = None,
    euler: Literal["degrees", "radians"] | None = None,
    frame_axes: Literal["columns", "rows"] | None = None,
    spacing: Sequence[float] | None = None,
    uncertainty: bool = False,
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
        method: "infinity-laplace", "auto", or one of the methods that "auto" blends.
        domain: Zero where pixels are outside: never read, never filled, copied through.
        truth: The undamaged image, for `Result.error`. What it masks, as a masked array, is left out of that.
        graph: The ∞-Laplacian's graph, with the config's keys, such as {"neighbors": 25}.
        solver: Its solver, with the config's keys, such as {"scheme": "explicit"}.
        max_distance: Pixels more layers deep than this stay missing.
        nodata: A value that marks missing pixels.
        point_axes: "first" if the axes of a point come before the spatial ones.
        range: For "circle", the two values that span one turn, or "data". Default: radians.
        tensor_order: For six packed tensor components. Default: detected.
        invalid: Whether to fill points that are off the manifold, or to refuse them.
        normalize: For "sphere", "axis" and rotation matrices: a vector of any nonzero length stands for its direction.
        euler: For "rotation": a pixel is three Bunge angles, in this unit.
        frame_axes: For "rotation" as matrices: "rows" if those, and not the columns, are the frame's axes.
        spacing: The size of a pixel along each spatial axis.
        uncertainty: Estimate each filled pixel's error, as "auto" always does.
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
    options = _fill_options(manifold, method=method, max_distance=max_distance, graph=graph, solver=solver)
    stored = {"nodata": nodata, "point_axes": point_axes, "range": range, "tensor_order": tensor_order}
    meant = {"invalid": invalid, "normalize": normalize, "euler": euler, "frame_axes": frame_axes}
    encoding = validate(EncodingOptions, stored | meant)
    call = validate(_CallOptions, {"spacing": spacing, "uncertainty": uncertainty, "threads": threads})
    return _run(image, missing, domain, None, truth, options, encoding, call, progress)


def inpaint_graph(
    values: ArrayLike,
    missing: ArrayLike | None,
    weights: Any,
    manifold: str | Section,
    *,
    domain: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    solver: Section | None = None,
    max_distance: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **encoding: Any,
) -> Result:
    """Fill the missing vertices of a graph, so that the ∞-Laplacian vanishes at them.

    Args:
        values: A point for each vertex, along the first axis.
        missing: Nonzero where to fill, or None if NaN marks the gaps.
        weights: A square SciPy sparse matrix, finite and not negative. `weights[u, v]` is how much u depends on v.
        manifold: As for `inpaint`, as are the keywords. Depth is counted along the edges.
        **encoding: `nodata`, `point_axes`, `range`, `tensor_order`, `invalid`, `normalize`, `euler` and `frame_axes`.

    Example:
        >>> import numpy as np
        >>> from scipy import sparse
        >>> path = sparse.diags([1.0, 1.0], [-1, 1], shape=(4, 4))
        >>> inpaint_graph([0, np.nan, np.nan, 3], None, path, "euclidean").values.round(3).tolist()
        [0.0, 1.0, 2.0, 3.0]
    """
    options = _fill_options(manifold, max_distance=max_distance, solver=solver)
    call = validate(_CallOptions, {"threads": threads})
    return _run(
        values, missing, domain, _required(weights), truth, options, validate(EncodingOptions, encoding), call, progress
    )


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

    array, status = unmasked(_array(values, "values"))
    image = Image(array, status=status, weights=_required(weights))
    found = survey(image, _fill_options(manifold).manifold, validate(EncodingOptions, encoding), allow_empty=True)
    if (lacking := found.missing).any():
        raise InputError(
            f"{np.count_nonzero(lacking):,} vertices are missing or not valid for `manifold: {found.manifold.name}`, "
            f"the first at {np.argmax(lacking)}. The operator needs a point at each: fill them with `inpaint_graph`."
        )
    vectors = graphs.operator(found.manifold, found.points, found.topology)
    rows = found.encoding.encode_tangents(found.points, vectors)
    result = np.empty(array.shape, rows.dtype)
    found.layout.scatter(result, found.known, rows)
    return result


def _run(
    values: ArrayLike,
    missing: ArrayLike | None,
    domain: ArrayLike | None,
    weights: Any,
    truth: ArrayLike | None,
    options: FillOptions,
    encoding: EncodingOptions,
    call: _CallOptions,
    progress: Progress | None,
) -> Result:
    if progress is not None and not callable(progress):
        raise InputError(f"`progress` must be a function of (stage, done, total), not {progress!r}.")
    array, status = unmasked(_array(values, "image" if weights is None else "values"))
    mask, inside = _flags(missing, "missing", nan=True), _flags(domain, "domain", nan=False)
    image = Image(array, mask, inside, status=status, spacing=call.spacing, weights=weights)
    original = None if truth is None else _array(truth, "truth")
    with thread_pool.limit(call.threads):
        found = survey(image, options.manifold, encoding, options.max_distance)
        result = fill(found, options, original, uncertainty=call.uncertainty, progress=progress or silent)
    return replace(result, settings=result.settings | call.model_dump(exclude={"threads"}, exclude_defaults=True))


def _fill_options(manifold: str | Section | None, **others: object) -> FillOptions:
    return validate(FillOptions, {"manifold": manifold, **others})


def _required(weights: Any) -> Any:
    if weights is None:
        raise InputError("`weights` is required: a SciPy sparse matrix with a row and a column for each vertex.")
    return weights


def _array(values: Any, name: str) -> np.ndarray:
    """A masked array if any part of the values is one: a list of them, or a netCDF variable, which reads as one."""
    try:
        is_list = isinstance(values, list | tuple)
        array = (
            np.ma.stack([_array(part, name) for part in values])
            if is_list and _masks(values)
            else np.asanyarray(values)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` is not an array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"`{name}` must be an array of numbers, not {type(values).__name__} of type {array.dtype}.")
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def _masks(values: Any) -> bool:
    return any(map(_masks, values)) if isinstance(values, list | tuple) else isinstance(values, np.ma.MaskedArray)


def _flags(mask: ArrayLike | None, name: str, nan: bool) -> np.ndarray | None:
    """True where nonzero, and `nan` where the mask itself has no value."""
    if mask is None:
        return None
    array = _array(mask, name)
    numbers = np.asarray(array)
    return np.where((numbers != numbers) | np.ma.getmask(array), nan, numbers != 0)
