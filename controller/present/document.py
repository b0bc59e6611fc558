"""What a report is made of. All text is plain, and each writer escapes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

Row = tuple[str, str, str]
"""A label, its value and a remark."""

SIMULATED = "SIMULATED: these figures come from a simulator, not from a real part."

INK, MUTED, RULE = "#16212c", "#566573", "#d5dbe1"
BLUE, RED, GREEN, AMBER = "#0b5cad", "#b3261e", "#1b7a3d", "#a85f00"
PALETTE = (BLUE, "#c2570c", "#0f766e", "#7c3aad", "#a3175d", "#5b6b16")


@dataclass(frozen=True)
class Pattern:
    """Tells a line from others without its colour: on a copy in black and white, or to a colour-blind reader."""

    line: Literal["solid", "dashed", "dotted"]
    marker: Literal["circle", "rect", "triangle", "diamond"]

    @staticmethod
    def marker_step(points: int) -> int:
        """A few markers are enough to name a line, and more would hide it."""
        return max(1, points // 8)


# Three lines and four markers, both changing at each step, give twelve different pairs.
PATTERNS = tuple(
    map(Pattern, ("solid", "dashed", "dotted") * 4, ("circle", "rect", "triangle", "diamond") * 3)  # type: ignore[arg-type]
)


@dataclass(frozen=True)
class Series:
    """Only one with a name is in the legend."""

    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "dashed", "dots", "joined", "crosses", "area"] = "line"
    colour: str = BLUE
    name: str = ""
    pattern: Pattern | None = None


@dataclass(frozen=True)
class Level:
    """A straight line right across a chart, where `axis` has this value."""

    axis: Literal["x", "y"]
    value: float
    label: str = ""
    colour: str = MUTED
    dashed: bool = True


@dataclass(frozen=True)
class Axis:
    """With `division`, the axis has a grid of that step and no numbers. `whole` is for counts."""

    label: str
    span: tuple[float, float] | None = None
    division: float | None = None
    whole: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    levels: Sequence[Level] = ()


@dataclass(frozen=True)
class Charts:
    """`height_mm` is each chart's on paper."""

    title: str
    charts: Sequence[Chart]
    columns: int = 1
    height_mm: float = 55
    caption: str = ""


@dataclass(frozen=True)
class Headline:
    """The few figures that the reader came for."""

    rows: Sequence[Row]
    title: str = ""


@dataclass(frozen=True)
class Facts:
    title: str
    rows: Sequence[Row]


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are set left, and the others right, as figures.

    `results` are the ids of the gauged parts that the rows stand for. The console links to them.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    results: Sequence[int] = ()


@dataclass(frozen=True)
class Words:
    title: str
    lines: Sequence[str]
    warning: bool = False


@dataclass(frozen=True)
class Drawing:
    title: str
    svg: str


@dataclass(frozen=True)
class TitleBlock:
    """A strip of boxes, each with a label and its value, as on a drawing."""

    rows: Sequence[tuple[str, str]]
    title: str = ""


@dataclass(frozen=True)
class Signatures:
    """Each row is a role and a name, and gets a line for the signature and one for the date."""

    rows: Sequence[tuple[str, str]]
    title: str = ""


Block = Headline | Facts | Table | Words | Charts | Drawing | TitleBlock | Signatures


@dataclass(frozen=True)
class Document:
    """`name` is a file name without its suffix, and safe as one. `company` is lines, and `logo` a PNG."""

    title: str
    subtitle: str
    name: str
    blocks: Sequence[Block]
    simulated: bool = False
    company: Sequence[str] = ()
    logo: bytes = b""

    @property
    def whole_title(self) -> str:
        return plain(": ".join(filter(None, (self.title, self.subtitle))))

    def filled(self) -> Iterator[Block]:
        """The blocks that have something in them."""
        for block in self.blocks:
            if all(getattr(block, key, True) for key in ("rows", "lines", "charts", "svg")):
                yield block


def file_name(*words: object) -> str:
    """Letters and digits of any script, joined by hyphens."""
    text = "".join(char if char.isalnum() else " " for char in " ".join(map(str, words)))
    return "-".join(text.split())[:60].rstrip("-")


def plain(text: str) -> str:
    """Without control characters, and without those that reverse the direction of the text."""
    return "".join(char if char.isprintable() or char in "\u200c\u200d" else " " for char in text)
