"""A dial with its needle, and the number beneath it. One value sets both, so they always agree."""

import cmath
import math
from dataclasses import dataclass

from nicegui import ui

from leadzero.controller.console.pages.widgets import box, text
from leadzero.controller.present.scales import Unit, round_step

NO_FIGURE = "– – –"
_SWEEP_DEG = 240.0


@dataclass(frozen=True)
class Scale:
    """In mm. `bands` give each stretch's beginning, its end, and its class: plain, good or bad."""

    low: float
    high: float
    bands: tuple[tuple[float, float, str], ...]
    signed: bool = False

    def turn_deg(self, value: float) -> float:
        """Clockwise from straight up."""
        return _SWEEP_DEG * (min(1.0, max(0.0, (value - self.low) / (self.high - self.low))) - 0.5)


class Needle:
    def __init__(self) -> None:
        self._drawn: tuple[Scale, bool] | None = None
        with box("needle") as self._frame:
            self._face = ui.html("", sanitize=False).props('role=img aria-label="Dial"')
        self._number = text(NO_FIGURE, "reading")

    def show(self, scale: Scale, value: float | None, inch: bool) -> None:
        """None takes the needle away."""
        unit = Unit.length(inch)
        if (scale, inch) != self._drawn:
            self._drawn, self._face.content = (scale, inch), _face(scale, unit)
        if value is None:
            self._number.text, style = NO_FIGURE, "--needle: hidden"
        else:
            self._number.text = f"{unit.of(value):{'+' * scale.signed}z.{4 if inch else 3}f} {unit.name}"
            style = f"--turn: {scale.turn_deg(value):.1f}deg"
        self._frame.style(replace=style)


def _face(scale: Scale, unit: Unit) -> str:
    def at(value: float, radius: float) -> tuple[str, str]:
        point = cmath.rect(radius, math.radians(scale.turn_deg(value) - 90))
        return f"{point.real:.1f}", f"{point.imag:.1f}"

    parts = []
    for begin, end, kind in scale.bands:
        long_way = int(scale.turn_deg(end) - scale.turn_deg(begin) > 180)
        arc = f"M{','.join(at(begin, 92))} A92,92 0 {long_way} 1 {','.join(at(end, 92))}"
        parts.append(f'<path class="band {kind}" d="{arc}"/>')
    step = round_step(unit.of(scale.high - scale.low) / 6)
    fine_mm = step / 10 / unit.per_mm
    for count in range(math.ceil(scale.low / fine_mm - 1e-6), math.floor(scale.high / fine_mm + 1e-6) + 1):
        value, inner = count * fine_mm, 74 if count % 10 == 0 else 78 if count % 5 == 0 else 81
        parts.append(f'<path class="tick" d="M{",".join(at(value, 85))} L{",".join(at(value, inner))}"/>')
        if count % 10 == 0:
            x, y = at(value, 57)
            parts.append(f'<text x="{x}" y="{y}">{count / 10 * step:zg}</text>')
    parts.append('<path class="hand" d="M-3.5,0 L0,-84 L3.5,0 Z"/><circle r="6"/>')
    return f'<svg viewBox="0 0 200 154"><g transform="translate(100 100)">{"".join(parts)}</g></svg>'
