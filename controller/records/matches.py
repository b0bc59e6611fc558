"""The rows whose names contain a search key, as a condition for a query."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

# Up to so many rows are fetched by id and sorted. More are found sooner by reading back from the newest.
FEW = 10_000
# SQL that takes a list as JSON, since a list can be longer than the number of parameters that SQLite allows.
LISTED = "IN (SELECT value FROM json_each(?))"


@dataclass(frozen=True)
class Matches:
    """`condition` is SQL that takes `values`. With `by_id` it lists the rows, and the query needs no index."""

    condition: str
    values: Sequence[object]
    by_id: bool

    @classmethod
    def of_ids(cls, ids: Sequence[int]) -> Self:
        return cls(f"id {LISTED}", [json.dumps(ids)], True)
