"""What was read from a sheet, and what was skipped."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from leadzero.controller.config.quantities import printable

_MOST_NAMED = 8


@dataclass
class Account:
    """Rows are numbered as in the file. Each entry of a skipped list ends with the reason."""

    source: str
    encoding: str
    layout: str = ""
    values: int = 0
    first_row: int = 0
    last_row: int = 0
    columns: list[str] = field(default_factory=list)
    skipped_rows: list[tuple[int, str, str]] = field(default_factory=list)
    skipped_columns: list[tuple[str, str]] = field(default_factory=list)
    missing: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, object]:
        return vars(self) | {
            "skipped_rows": [
                {"row": row, "text": text, "reason": why} for row, text, why in sorted(self.skipped_rows)
            ],
            "skipped_columns": [{"column": name, "reason": why} for name, why in self.skipped_columns],
            "missing": [{"row": row, "column": name} for row, name in self.missing],
        }

    def sentences(self) -> list[str]:
        encoding = f" ({self.encoding})" if self.encoding not in ("", "utf-8") else ""
        said = [
            f"Read {self.values} values from {self.source}{encoding}, rows {self.first_row} to {self.last_row}, "
            f"{_plural('column', self.columns)}: {self.layout}."
        ]
        rows, columns = defaultdict(list), defaultdict(list)
        for row, text, why in sorted(self.skipped_rows):
            rows[why].append(f"{row} ({text})" if text else str(row))
        for name, why in self.skipped_columns:
            columns[why].append(name)
        said += [f"Skipped {_plural('row', names)}: {why}." for why, names in rows.items()]
        said += [f"Skipped {_plural('column', names)}: {why}." for why, names in columns.items()]
        if self.missing:
            places = [f"{row} ({name})" for row, name in self.missing]
            said.append(f"A reading is missing in {_plural('row', places)}.")
        return [printable(line) for line in (*said, *(f"Warning: {text}" for text in self.warnings))]


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return printable(", ".join(name[:60] for name in names[:_MOST_NAMED])) + f" and {more} more" * (more > 0)


def _plural(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' * (len(names) != 1)} {listed(names)}"
