"""Keep the k best candidates of each pixel, in order. A rank numbers a candidate and breaks ties."""

import numpy as np

from ..compiled.blocks import as_block, cells
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, bits, lane, lowest_bit


@inlined
def offer(scores: np.ndarray, ranks: np.ndarray, pixel: int, score: Lanes, rank: Lanes) -> None:
    """Insert the lanes that beat the last of the `pixel`'s row in `scores` and `ranks` (pixels, k).

    An infinite score or rank marks an idle lane.
    """
    kept_scores = cells(as_block(scores))
    kept_ranks = cells(as_block(ranks))
    first = pixel * scores.shape[1]
    last = first + scores.shape[1] - 1
    better = bits((score <= kept_scores[last]) & (score < np.inf) & (rank < np.inf))
    while better:
        new_score = lane(score, lowest_bit(better))
        new_rank = lane(rank, lowest_bit(better))
        better &= better - 1
        if new_score < kept_scores[last] or new_rank < kept_ranks[last]:
            at = last
            while at > first and (
                new_score < kept_scores[at - 1] or (new_score == kept_scores[at - 1] and new_rank < kept_ranks[at - 1])
            ):
                kept_scores[at] = kept_scores[at - 1]
                kept_ranks[at] = kept_ranks[at - 1]
                at -= 1
            kept_scores[at] = new_score
            kept_ranks[at] = new_rank
            better &= bits(score <= kept_scores[last])
