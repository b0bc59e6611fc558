"""Measured parts as a Q-DAS DFQ file."""

import codecs
from collections.abc import Iterator
from dataclasses import replace

from leadzero.controller.config.quantities import printable, shown
from leadzero.controller.config.text import known_encoding
from leadzero.controller.errors import InputError
from leadzero.controller.records.gauge_results import PartResult, ResultFilter, stream_results
from leadzero.controller.records.gauge_times import local_time
from leadzero.controller.records.store import Store

# The most characters in K1001, K0006, K0014 and K4092.
_LONGEST = {"part": 30, "batch": 14, "serial": 40, "operator": 50}
_LONGEST_TITLE, _LONGEST_REMARK = 80, 255


class Dfq:
    """One part's results whose verdicts count. Each pair of limits that it has had is a characteristic."""

    def __init__(self, store: Store, search: ResultFilter, encoding: str | None = None) -> None:
        self._store, self._search = store, replace(search, with_voided=False)
        self._limits: dict[tuple[float, float], int] = {}
        self._operators: dict[str, int] = {}
        self._simulated, self._newest, self.count = False, 0, 0
        parts: set[str] = set()
        foreign: set[str] = set()
        cut: dict[str, str] = {}
        # A reader would judge their values as any others.
        self._in_doubt: set[int] = set()
        for result in stream_results(store, self._search):
            if result.doubt:
                self._in_doubt.add(result.id)
                continue
            parts.add(result.part)
            self._limits.setdefault((result.low_mm, result.high_mm), len(self._limits) + 1)
            if result.operator:
                self._operators.setdefault(result.operator, len(self._operators) + 1)
            self._simulated, self._newest = self._simulated or result.simulated, max(self._newest, result.id)
            for name, longest in _LONGEST.items():
                if not (text := getattr(result, name)).isascii():
                    foreign.add(printable(text))
                if len(text) > longest:
                    cut.setdefault(name, text)
        if self._in_doubt and not parts:
            raise InputError("All these results are in doubt. Measure the parts again, or release them.")
        if len(parts) != 1:
            names = ", ".join(map(repr, sorted(parts)[:8]))
            raise InputError(
                f"A DFQ file is for one part, and these results are of {names}. Name one of them."
                if parts
                else "No result matches, so there is nothing to export. Widen the search."
            )
        (self._part,) = parts
        self.encoding = _encoding_for(foreign, encoding)
        self.warnings = [
            f"DFQ holds {_LONGEST[name]} characters of the {name}, so {shown(text)} is cut. "
            f"{'K1002' if name == 'part' else 'K0009'} has the longer text."
            for name, text in cut.items()
        ]
        if self._in_doubt:
            self.warnings.append(
                f"Results in doubt are left out: {len(self._in_doubt)}. A CSV file has them."
            )
        if not encoding and self.encoding != "cp1252":
            self.warnings.append(
                "Windows-1252 cannot hold these names, so the file is UTF-8. "
                "If your Q-DAS program needs a code page, give --encoding, such as gbk."
            )

    def lines(self) -> Iterator[bytes]:
        encoder = codecs.getincrementalencoder(self.encoding)()
        for key, value in self._fields():
            text = f"{value:.9f}".rstrip("0").removesuffix(".") if isinstance(value, float) else str(value)
            if text:
                # Control characters separate a DFQ's lines and fields.
                yield encoder.encode(f"{key} {printable(text)}\r\n")

    def _fields(self) -> Iterator[tuple[str, object]]:
        yield "K0100", len(self._limits)
        yield "K1001/1", self._part[: _LONGEST["part"]]
        mark = " (SIMULATED)" * self._simulated
        yield "K1002/1", self._part[: _LONGEST_TITLE - len(mark)] + mark
        for (low, high), number in self._limits.items():
            fields = {"K2001": f"M{number}", "K2002": "Measurement over balls", "K2004": 0, "K2022": 4}
            fields |= {"K2101": (low + high) / 2, "K2110": low, "K2111": high, "K2142": "mm"}
            yield from ((f"{key}/{number}", value) for key, value in fields.items())
        # A value gives its operator as a number in this catalogue.
        for name, number in self._operators.items():
            yield f"K4092/{number}", name[: _LONGEST["operator"]]
        for result in stream_results(self._store, self._search):
            # A station may have added parts since the heading was written.
            if result.id <= self._newest and not result.doubt and result.id not in self._in_doubt:
                self.count += 1
                number = self._limits[result.low_mm, result.high_mm]
                yield from ((f"{key}/{number}", value) for key, value in self._value(result).items())

    def _value(self, result: PartResult) -> dict[str, object]:
        # Of a failed part's several readings, the mean may lie within the limits: give the one that failed.
        middle = (result.low_mm + result.high_mm) / 2
        worst = max(result.each_m_mm, key=lambda m: abs(m - middle))
        hidden = result.verdict == "fail" and result.low_mm <= result.m_mm <= result.high_mm
        # Many programs use their own catalogue of operators and not the file's, so the name is a remark too.
        remarks = [f"operator {result.operator}"] if result.operator else []
        remarks += [
            f"{name} {text}"
            for name in ("batch", "serial")
            if len(text := getattr(result, name)) > _LONGEST[name]
        ]
        return {
            "K0001": worst if hidden else result.m_mm,
            "K0002": 0,
            "K0004": f"{local_time(result.time):%d.%m.%Y/%H:%M:%S}",
            # A reader takes one # off the batch.
            "K0006": result.batch and f"#{result.batch[: _LONGEST['batch']]}",
            "K0008": self._operators.get(result.operator, ""),
            "K0009": "; ".join(remarks)[:_LONGEST_REMARK],
            "K0014": result.serial[: _LONGEST["serial"]],
        }


def _encoding_for(texts: set[str], given: str | None) -> str:
    """Readers take a file without a byte-order mark to be in their code page."""
    encoding = known_encoding(given) if given else "cp1252"
    for text in sorted(texts):
        try:
            text.encode(encoding)
        except UnicodeError:
            if given:
                raise InputError(
                    f"--encoding: {given} cannot hold {shown(text)}. Give another, or none for UTF-8."
                ) from None
            return "utf-8-sig"
    return "utf-8-sig" if encoding == "utf-8" else encoding
