"""What the user should know, as records that add up over tiles and become sentences once, at the end."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Notice:
    template: str
    """A sentence for `str.format`, which may name `count` and the `facts`. Notices with one template are one kind."""
    count: int = 0
    """How many pixels it concerns."""
    facts: Mapping[str, object] = field(default_factory=dict)
    where: np.ndarray | None = field(default=None, compare=False)
    """(targets,): a mask of those pixels, by which tiles that overlap count each of them once."""

    @classmethod
    def of(cls, sentence: str) -> Notice:
        """For a finished sentence, which may hold braces."""
        return cls(sentence.replace("{", "{{").replace("}", "}}"))

    def __str__(self) -> str:
        return self.template.format(count=self.count, **self.facts)


def added_up(notices: Iterable[Notice]) -> list[Notice]:
    """One notice of each kind, with the sum of the counts and the facts of the first."""
    kinds: dict[str, Notice] = {}
    for notice in notices:
        first = kinds.get(notice.template)
        kinds[notice.template] = notice if first is None else replace(first, count=first.count + notice.count)
    return list(kinds.values())
