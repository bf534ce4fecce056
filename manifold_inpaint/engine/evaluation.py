"""Each method's error on an image, estimated without the truth."""

from .. import catalog, methods
from ..auto import evaluation
from ..auto.evaluation import Score
from ..compiled import blas
from ..errors import InputError
from ..methods.welding import weld
from ..progress import Progress, meter_of
from .image import ImageFill
from .run.parts import labels_of, parts_of


def evaluate(image: ImageFill, progress: Progress) -> list[Score]:
    """The scores on a sample of the commonest kind of gap; pooled over the phases or bands, if there are several."""
    methods.with_starts(catalog.METHODS | catalog.VARIANTS)  # the limit on BLAS holds only for what is loaded
    scores_of = evaluation.scores
    if image.solver.denoising:
        from .. import denoising

        scores_of = denoising.scores
    tile, _ = next(image.sample_tiles())
    by_method: dict[str, list[Score]] = {}
    refusal = InputError("mask: no pixel is to be filled, so there are no holes to imitate. Give a mask.")
    if not image.classes.sources:
        refusal = InputError("No pixel is known, so none can be hidden. Check the mask and the domain.")
    for part in parts_of(tile, labels_of(tile), with_guides=True):
        meter = meter_of(progress, "evaluating", 100)
        try:
            with blas.single_threaded():
                for score in scores_of(weld(part.problem).problem, image.solver.settings, meter):
                    by_method.setdefault(score.method, []).append(score)
        except InputError as error:  # a phase of a few pixels must not stop the others
            refusal = error
        meter(1.0)
    if not by_method:
        raise refusal
    return [evaluation.pooled(scores) for scores in by_method.values()]
