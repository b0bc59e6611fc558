"""A drawing as plain shapes in mm, full size. A point is a complex number, x + iy, with y upwards."""

import cmath
import math
import re
import textwrap
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Pen:
    """`width` is in points on paper; `index` is the DXF colour."""

    colour: str
    width: float
    dashed: bool
    index: int


LAYERS = {
    "OUTLINE": Pen("#1f2937", 1.4, False, 7),
    "EXTENSION": Pen("#1f2937", 0.8, True, 8),
    "CIRCLES": Pen("#6b7280", 0.6, True, 8),
    "CONSTRUCTION": Pen("#047857", 0.8, False, 3),
    "GAUGE": Pen("#1d4ed8", 1.6, False, 5),
    "CONTACT": Pen("#dc2626", 1.4, False, 1),
    "DETAIL": Pen("#7c3aed", 1.2, False, 6),  # enlarged, so not to be measured off
    "DIMENSIONS": Pen("#1f2937", 0.6, False, 7),
}
# A letter's width as a share of its height, on the wide side, to leave room for text.
_LETTER_WIDTH = 0.62
_SHORTEST_LINE = 52


@dataclass(frozen=True)
class Polyline:
    layer: str
    points: tuple[complex, ...]


@dataclass(frozen=True)
class Circle:
    layer: str
    centre: complex
    radius: float


@dataclass(frozen=True)
class Caption:
    """`at` is on the text's baseline."""

    layer: str
    at: complex
    text: str
    centred: bool


@dataclass
class Sketch:
    """`letter` is the height of text, which also sizes marks and margins."""

    title: str
    letter: float
    lines: list[Polyline] = field(default_factory=list)
    circles: list[Circle] = field(default_factory=list)
    labels: list[Caption] = field(default_factory=list)

    def line(self, layer: str, *points: complex) -> None:
        self.lines.append(Polyline(layer, points))

    def circle(self, layer: str, centre: complex, radius: float) -> None:
        self.circles.append(Circle(layer, centre, radius))

    def label(self, at: complex, text: str, layer: str = "DIMENSIONS", *, centred: bool = True) -> None:
        self.labels.append(Caption(layer, at, text, centred))

    def mark(self, at: complex) -> None:
        self.circle("CONTACT", at, self.letter / 5)

    def dimension(self, start: complex, end: complex, text: str = "") -> None:
        """An arrow each way, with its text above the middle."""
        barb = (end - start) / abs(end - start) * min(self.letter * 0.8, abs(end - start) / 3)
        self.line("DIMENSIONS", start, end)
        for tip, back in ((start, barb), (end, -barb)):
            self.line("DIMENSIONS", tip + back * (1 + 0.25j), tip, tip + back * (1 - 0.25j))
        if text:
            self.label((start + end) / 2 + 0.4j * self.letter, text)

    def caption(self, *lines: tuple[str, str]) -> None:
        """Lines of (layer, text) below all else. Each has its layer's colour, and so serves as a key."""
        corner, far = self.bounds(margin=0)
        # A line that is wider than the drawing would shrink all of it, and its letters too.
        room = max(_SHORTEST_LINE, int((far - corner).real / self.letter / _LETTER_WIDTH))
        wrapped = [(layer, part) for layer, text in lines for part in _wrapped(text, room)]
        for number, (layer, text) in enumerate(wrapped):
            self.label(corner - (2 + 1.35 * number) * self.letter * 1j, text, layer, centred=False)

    def bounds(self, margin: float = 1.0) -> tuple[complex, complex]:
        """The lower left and upper right corners, with a margin in letters."""
        points = [point for line in self.lines for point in line.points]
        points += [c.centre + c.radius * corner for c in self.circles for corner in (1 + 1j, -1 - 1j)]
        for label in self.labels:
            width = len(label.text) * self.letter * _LETTER_WIDTH
            start = label.at - width / 2 * label.centred
            points += [start, start + width + self.letter * 1j]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        edge = margin * self.letter * (1 + 1j)
        return complex(min(xs), min(ys)) - edge, complex(max(xs), max(ys)) + edge


def _wrapped(text: str, width: int) -> list[str]:
    """A figure stays on one line with its Ø and its unit."""
    joined = re.sub(r"(?<=Ø) | (?=(?:mm|in)\b)", "\0", text)
    return [line.replace("\0", " ") for line in textwrap.wrap(joined, width, break_on_hyphens=False)]


def arc(radius: float, start_rad: float, end_rad: float) -> list[complex]:
    """About the origin, in steps of at most 2°."""
    steps = max(1, math.ceil(abs(end_rad - start_rad) / math.radians(2)))
    return [cmath.rect(radius, start_rad + (end_rad - start_rad) * n / steps) for n in range(steps + 1)]
