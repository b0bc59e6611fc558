"""Draws a Chart for paper, with matplotlib."""

import io
import warnings

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from leadzero.controller.present.document import INK, MUTED, RULE, Axis, Chart, Level, Series, plain

_MM_PER_INCH = 25.4
_MOST_MARKERS = 300
_MARKERS = {"circle": "o", "rect": "s", "triangle": "^", "diamond": "D"}


def plot_svg(chart: Chart, width_mm: float, height_mm: float) -> str:
    """Letters become outlines, so the drawing needs no font."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        # The user's own matplotlibrc must not restyle a report.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {"font.size": 7, "text.color": INK, "text.parse_math": False, "svg.hashsalt": "leadzero"}
        )
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), layout="constrained")
        axes = figure.add_subplot()
        for series in chart.series:
            _draw(axes, series)
        for level in chart.levels:
            _level(axes, level)
        _frame(axes, chart)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()


def _draw(axes: Axes, series: Series) -> None:
    x, y, colour, label = series.x, series.y, series.colour, plain(series.name)
    if pattern := series.pattern:
        marker, step = _MARKERS[pattern.marker], pattern.marker_step(len(x))
        axes.plot(
            x, y, color=colour, label=label, ls=pattern.line, lw=0.9, marker=marker, ms=3.2, markevery=step
        )
        return
    crowded = len(x) > _MOST_MARKERS
    if series.style == "area":
        axes.fill_between(x, y, color=colour, alpha=0.35, linewidth=0)
    marker = {"dots": "o", "crosses": "x", "joined": "" if crowded else "o"}.get(series.style, "")
    axes.plot(
        x,
        y,
        color=colour,
        label=label,
        linestyle={"dots": "none", "crosses": "none", "dashed": "--"}.get(series.style, "-"),
        linewidth=0.4 if crowded and series.style == "joined" else 0.9,
        marker=marker,
        markersize=4.5 if marker == "x" else 2.6 if len(x) < 60 else 1.6,
        markeredgewidth=1.1 if marker == "x" else 0,
    )


def _level(axes: Axes, level: Level) -> None:
    line = axes.axhline if level.axis == "y" else axes.axvline
    line(level.value, color=level.colour, linewidth=0.7, linestyle="--" if level.dashed else "-", zorder=1.8)
    if not level.label:
        return
    if level.axis == "y":
        place, frame, offset, side = (1.0, level.value), axes.get_yaxis_transform(), (3, -2.5), "left"
    else:
        place, frame, offset, side = (level.value, 1.0), axes.get_xaxis_transform(), (0, 3), "center"
    axes.annotate(plain(level.label), place, offset, frame, "offset points", color=level.colour, ha=side)


def _frame(axes: Axes, chart: Chart) -> None:
    above = any(level.axis == "x" and level.label for level in chart.levels)
    axes.set_title(
        plain(chart.title), loc="left", fontsize=7.5, weight="bold", color=INK, pad=13 if above else 4
    )
    axes.set_xlim(chart.x.span or axes.get_xlim())
    axes.set_ylim(chart.y.span or axes.get_ylim())
    axes.ticklabel_format(useOffset=False, style="plain")
    _scale(axes.xaxis, chart.x)
    _scale(axes.yaxis, chart.y)
    axes.grid(color="#e8ecf0", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(color=RULE, labelcolor=MUTED, length=2)
    for spine in axes.spines.values():
        spine.set(color=RULE, linewidth=0.7)
    if named := sum(bool(series.name) for series in chart.series):
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=min(named, 6), frameon=False, borderaxespad=0
        )


def _scale(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(axis.label, color=MUTED)
    if axis.division:
        drawn.set_major_locator(MultipleLocator(axis.division))
        drawn.set_tick_params(label1On=False)
    else:
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.whole))
