"""What a gauge study is given, and the order in which a guided one asks for its pieces."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

StudyKind = Literal["type1", "rr"]


class StudySettings(BaseModel, frozen=True):
    """Each reading is (part, operator, value). A type 1 study uses only the value."""

    reference: float | None = None
    tolerance: float | None = None
    resolution: float | None = None
    alpha: float = 0.05
    file: str = ""
    station: str = ""
    readings: Sequence[tuple[str, str, float]] = ()

    def as_json(self) -> dict[str, object]:
        """A record holds only the settings that its study was given."""
        return self.model_dump(exclude_unset=True)


@dataclass(frozen=True)
class StudyPlan:
    """`order` has (part, operator) for each reading."""

    kind: StudyKind
    order: Sequence[tuple[str, str]]
    settings: StudySettings


def type1_order(count: int) -> list[tuple[str, str]]:
    return [("", "")] * count


def rr_order(
    parts: int, operators: Sequence[str], trials: int, seed: int | None = None
) -> list[tuple[str, str]]:
    """(part, operator) for each reading. Each round is shuffled, so that nobody can recall a part's value."""
    rng, names = random.Random(seed), [str(number) for number in range(1, parts + 1)]
    return [(part, who) for _ in range(trials) for who in operators for part in rng.sample(names, parts)]
