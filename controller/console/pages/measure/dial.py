"""The live dial with its safe band, and the axes beneath it."""

from typing import Any

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from leadzero.controller.config.quantities import format_length
from leadzero.controller.console.pages.charts import rems
from leadzero.controller.console.pages.widgets import box, dress, text
from leadzero.controller.console.run_view import RunView, position_of
from leadzero.controller.measure.events import Live
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.stylus_rules import StylusRules
from leadzero.controller.present.document import GREEN, INK, MUTED, RED
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.present.scales import Unit

_NONE = "– – –"
_GREY = "#c3cad1"


class Dial:
    """A reading that is no longer live turns grey, and says so."""

    def __init__(self, run: RunView, inch: bool) -> None:
        self._run, self._inch = run, inch
        self._band = _band(run)
        self._shown: tuple[float, bool] | None = None
        with box() as self._card:
            if self._band:
                self._needle = (
                    ui.echart({}).classes("chart grow").props('role=img aria-label="Stylus travel"')
                )
            self._reading = text(_NONE, "reading")
            self._reading.visible = self._band is not None
            self._freshness = text("", "freshness")
            with box("axes" if self._band else "axes alone"):
                self._c, self._z = _axis("c", run.order.letters.c), _axis("z", run.order.letters.z)
        self.update()

    def update(self) -> None:
        last, live = self._run.last, self._run.live is not None
        dress(self._card, "card grow dial" + " stale" * (not live))
        self._freshness.text = "● Live" if live else "Not live: as last read" if last else "No reading yet"
        pressed = 0.0
        if last:
            reading = position_of(last).reading_mm
            self._reading.text = _NONE if reading is None else signed(reading, self._inch)
            self._c.text, self._z.text = f"{last.c_deg:.3f}°", format_length(last.z_mm, self._inch, 3)
            if self._band:
                pressed = last.pressed_mm if isinstance(last, Live) else (last.pressed or 0) * self._band[2]
        if self._band and (shown := (round(pressed, 3), live)) != self._shown:
            self._shown = shown
            self._needle.props["options"] = _options(self._band, pressed, live, Unit.length(self._inch))


def _axis(role: str, letter: str) -> TextElement:
    with box():
        text(letter, "muted")
        return text(_NONE, f"figure axis-{role}")


def _band(run: RunView) -> tuple[float, float, float] | None:
    """Where the safe band begins and ends, and the whole travel."""
    job, rig = run.order.job, run.order.rig
    if not (rig and rig.indicator and rig.indicator.travel) or (
        isinstance(job, GuidedJob) and job.mode != "live"
    ):
        return None
    shares = StylusRules.of(rig)
    return shares.preload - shares.slack, shares.preload + shares.room, rig.indicator.travel


def _options(band: tuple[float, float, float], pressed: float, live: bool, unit: Unit) -> dict[str, Any]:
    low, high, travel = band
    colours = ("#8794a1", GREEN, RED) if live else (_GREY, "#dde3e9", _GREY)
    gauge = {
        "type": "gauge",
        "min": 0,
        "max": unit.of(travel),
        "startAngle": 215,
        "endAngle": -35,
        "radius": "100%",
        "center": ["50%", "56%"],
        "splitNumber": 4,
        "axisLine": {
            "lineStyle": {
                ":width": rems(1.1),
                "color": list(zip((low / travel, high / travel, 1), colours, strict=True)),
            }
        },
        "axisTick": {"splitNumber": 10, "distance": 4},
        "splitLine": {"distance": 4},
        "axisLabel": {
            ":distance": rems(1.6),
            ":fontSize": rems(0.95),
            "color": MUTED,
            ":formatter": "v => String(+v.toPrecision(3))",
        },
        "pointer": {"length": "86%", ":width": rems(0.45), "itemStyle": {"color": INK if live else _GREY}},
        "anchor": {
            "show": True,
            "showAbove": True,
            ":size": rems(1.2),
            "itemStyle": {"color": INK if live else _GREY},
        },
        "title": {"offsetCenter": [0, "72%"], ":fontSize": rems(0.9), "color": MUTED},
        "detail": {"show": False},
        "data": [
            {
                "value": unit.of(min(travel, max(0.0, pressed))),
                "name": f"Stylus travel ({unit.name}). Green is safe.",
            }
        ],
    }
    return {"animation": False, "series": [gauge]}
