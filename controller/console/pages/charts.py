"""Shows the reports' charts and documents on a page, with ECharts."""

from typing import Any

from nicegui import ui

from leadzero.controller.console.pages.widgets import box, text
from leadzero.controller.present.document import (
    INK,
    MUTED,
    RULE,
    SIMULATED,
    Axis,
    Chart,
    Charts,
    Document,
    Level,
    Series,
)
from leadzero.controller.present.writers.html import block_html

_MANY_POINTS = 60
_MOST_SYMBOLS = 200
_REM_PER_MM = 0.34
_CROSS = "path://M1,0L5,4L9,0L10,1L6,5L10,9L9,10L5,6L1,10L0,9L4,5L0,1Z"


def rems(size: float) -> str:
    """JavaScript for this many rem in pixels, which is all that ECharts takes."""
    return f"{size} * parseFloat(getComputedStyle(document.documentElement).fontSize)"


class Plot(ui.echart):
    """With `numbered`, each x of the first series is a part's number: they are spaced evenly, gaps or not."""

    def __init__(self, chart: Chart | None = None, *, numbered: bool = False) -> None:
        super().__init__({})
        self._numbered = numbered
        self.classes("chart").props("role=img")
        self._shown: Chart | None = None
        self.show(chart)

    def show(self, chart: Chart | None) -> None:
        if chart != self._shown:
            self._shown = chart
            self.props["aria-label"] = (chart.title or chart.y.label) if chart else ""
            options = _numbered_options if self._numbered else _options
            self.props["options"] = options(chart) if chart else {"series": []}


class _FixedPlot(Plot):
    """It never changes. NiceGUI would draw it when it is made, and once more for the update that brought it."""

    def __init__(self, chart: Chart) -> None:
        super().__init__(chart)
        self._update_method = None


def show_document(document: Document) -> None:
    if document.simulated:
        text(SIMULATED, "lz-simulated")
    for block in document.filled():
        if not isinstance(block, Charts):
            # The template has escaped it.
            ui.html(block_html(block), sanitize=False)
            continue
        with box("lz-charts", "section"):
            if block.title:
                text(block.title, tag="h2")
            rows = f"grid-auto-rows: {block.height_mm * _REM_PER_MM:.1f}rem"
            with box("plots").style(
                f"grid-template-columns: repeat({block.columns}, minmax(0, 1fr)); {rows}"
            ):
                for chart in block.charts:
                    _FixedPlot(chart)
            text(block.caption, "lz-remark")


def _options(chart: Chart) -> dict[str, Any]:
    named = [series.name for series in chart.series if series.name]
    beside = max((len(level.label) for level in chart.levels if level.axis == "y"), default=0)
    above = any(level.label for level in chart.levels if level.axis == "x")
    lines = {
        "symbol": "none",
        "silent": True,
        "precision": 9,
        "label": {"formatter": "{b}", ":fontSize": rems(0.82)},
        "data": [_level(each) for each in chart.levels],
    }
    return {
        "animation": False,
        "title": {"text": chart.title, "left": 0, "top": 0, "textStyle": _letters(INK, 0.95)},
        "legend": {"data": named, "right": 0, "top": 0, "textStyle": _letters(MUTED)},
        # Drawn on the canvas, so that no name in it can be taken for HTML.
        "tooltip": {
            "renderMode": "richText",
            ":formatter": "p => p.value.map(v => +v.toPrecision(8)).join(',  ')",
        },
        "grid": {
            ":left": rems(3.6),
            ":right": rems(1.2 + 0.45 * beside),
            ":top": rems(0.7 + 1.4 * bool(chart.title or named) + 1.0 * above),
            ":bottom": rems(2.9),
            "show": True,
            "borderColor": RULE,
        },
        "xAxis": _axis(chart.x, 1.7),
        "yAxis": _axis(chart.y, 2.4),
        "series": [*map(_series, chart.series), {"type": "line", "data": [], "markLine": lines}],
    }


def _numbered_options(chart: Chart) -> dict[str, Any]:
    options = _options(chart)
    options["tooltip"][":formatter"] = "p => `${p.value[0]},  ${+p.value[1].toPrecision(8)}`"
    options["xAxis"] |= {
        "type": "category",
        "data": tuple(f"#{x:.0f}" for x in chart.series[0].x),
        "axisLabel": _letters(MUTED) | {"hideOverlap": True, "showMaxLabel": True},
    }
    for series in options["series"]:
        series["data"] = tuple((f"#{x:.0f}", y) for x, y in series["data"])
    return options


def _letters(colour: str, size: float = 0.82) -> dict[str, Any]:
    return {"color": colour, ":fontSize": rems(size)}


def _axis(axis: Axis, gap: float) -> dict[str, Any]:
    low, high = axis.span or (None, None)
    return {
        "type": "value",
        "scale": True,
        "min": low,
        "max": high,
        "interval": axis.division,
        "minInterval": 1 if axis.whole else 0,
        "splitNumber": 4,
        "name": axis.label,
        "nameLocation": "middle",
        ":nameGap": rems(gap),
        "nameTextStyle": _letters(MUTED),
        "axisLabel": _letters(MUTED)
        | {"show": not axis.division, "hideOverlap": True, ":formatter": "v => String(+v.toPrecision(8))"}
        | ({"showMinLabel": False, "showMaxLabel": False} if axis.span else {}),
        "axisLine": {"show": False},
        "axisTick": {"show": False},
        "splitLine": {"lineStyle": {"color": "#e8ecf0"}},
    }


def _series(series: Series) -> dict[str, Any]:
    style, count = series.style, len(series.x)
    return {
        "type": "scatter" if style in ("dots", "crosses") else "line",
        "name": series.name,
        # Tuples, which the page's framework does not wrap and watch one by one.
        "data": tuple(zip(series.x, series.y, strict=True)),
        "color": series.colour,
        "symbol": _CROSS if style == "crosses" else "circle",
        "symbolSize": 11 if style == "crosses" else 6 if count < _MANY_POINTS else 4,
        # Many dots are drawn as one shape, which is far quicker than a shape for each.
        "large": style == "dots",
        "largeThreshold": _MANY_POINTS,
        "showSymbol": style == "joined" and count <= _MOST_SYMBOLS,
        "lineStyle": {
            "width": 1 if style == "dashed" or count > 1000 else 1.6,
            "type": "dashed" if style == "dashed" else "solid",
        },
        "areaStyle": {"opacity": 0.35 if style == "area" else 0},
        "z": 4 if style == "crosses" else 3,
    } | _pattern(series)


def _pattern(series: Series) -> dict[str, Any]:
    if not (pattern := series.pattern):
        return {}
    size = f"(_, point) => point.dataIndex % {pattern.marker_step(len(series.x))} ? 0 : 9"
    line = {"width": 1.8, "type": pattern.line}
    return {"symbol": pattern.marker, "showSymbol": True, ":symbolSize": size, "lineStyle": line}


def _level(level: Level) -> dict[str, Any]:
    return {
        f"{level.axis}Axis": level.value,
        "name": level.label,
        "lineStyle": {"color": level.colour, "width": 1.2, "type": "dashed" if level.dashed else "solid"},
        "label": {"color": level.colour},
    }
