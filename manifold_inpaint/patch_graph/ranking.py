"""Keep the k best candidates of each pixel, in order. A rank numbers a candidate and breaks ties."""

import numpy as np

from ..compiled.blocks import as_block, cells
from ..compiled.jit import inlined
from ..compiled.lanes import Lanes, bits, lane, lowest_bit


@inlined
def offer(scores: np.ndarray, ranks: np.ndarray, pixel: int, score: Lanes, rank: Lanes) -> None:
    """Insert the lanes that beat the pixel's last candidate. An infinite score or rank marks an idle lane."""
    last = scores.shape[1] - 1
    better = bits((score <= scores[pixel, last]) & (score < np.inf) & (rank < np.inf))
    kept_scores, kept_ranks = cells(as_block(scores[pixel])), cells(as_block(ranks[pixel]))
    while better:
        new_score, new_rank, at = lane(score, lowest_bit(better)), lane(rank, lowest_bit(better)), last
        better &= better - 1
        if _precedes(new_score, new_rank, kept_scores[last], kept_ranks[last]):
            while at and _precedes(new_score, new_rank, kept_scores[at - 1], kept_ranks[at - 1]):
                kept_scores[at], kept_ranks[at] = kept_scores[at - 1], kept_ranks[at - 1]
                at -= 1
            kept_scores[at], kept_ranks[at] = new_score, new_rank
            better &= bits(score <= kept_scores[last])


@inlined
def _precedes(score: float, rank: float, other_score: float, other_rank: float) -> bool:
    return score < other_score or (score == other_score and rank < other_rank)
