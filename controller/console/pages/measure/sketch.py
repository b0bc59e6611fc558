"""The planned moves, seen from the side of the gear, with the stylus where it is now."""

from html import escape

from nicegui import ui

from leadzero.controller.console.pages.widgets import box, say, text
from leadzero.controller.measure.procedures import Order
from leadzero.controller.measure.route import Route
from leadzero.controller.present.scales import Unit

_WIDTH, _HEIGHT, _MARGIN = 460, 136, 34
_TOP, _BOTTOM, _AXIS = 40, 92, 102
# A limit further from the work than this share of the work's length is not drawn to scale.
_TO_SCALE = 0.4


class RouteSketch:
    def __init__(self) -> None:
        self._shown: tuple[Order | None, float | None, bool] | None = None
        with box("route") as self._frame:
            self._picture = ui.html("", sanitize=False).props('role=img aria-label="The planned moves"')
            self._outside = text("", "problem")

    def show(self, order: Order | None, z_mm: float | None, inch: bool) -> None:
        z_mm = None if z_mm is None else round(z_mm, 2 if inch else 1)
        if self._shown and self._shown[0] is order and self._shown[1:] == (z_mm, inch):
            return
        self._shown = order, z_mm, inch
        route = order.route if order else Route()
        self._frame.visible = bool(route.limits or route.face)
        if order and self._frame.visible:
            self._picture.content = _Drawing(route, order, Unit.length(inch)).svg(z_mm)
            beyond = z_mm is not None and route.limits and not route.limits[0] <= z_mm <= route.limits[1]
            say(self._outside, f"{order.letters.z} stands outside its limits." if beyond else "")


class _Drawing:
    def __init__(self, route: Route, order: Order, unit: Unit) -> None:
        self._route, self._letters, self._unit = route, order.letters, unit
        work: list[float] = [*(route.face or route.arbor or route.limits or ()), *route.indexes]
        room = _TO_SCALE * (max(work) - min(work))
        limits = route.limits or (min(work), max(work))
        self._low = min(*work, max(limits[0], min(work) - room))
        self._high = max(*work, min(limits[1], max(work) + room))
        self._parts: list[str] = []

    def svg(self, stylus: float | None) -> str:
        route = self._route
        self._add(f'<path class="rule" d="M4,{_AXIS} H{_WIDTH - 4} m-7,-4 l7,4 l-7,4"/>')
        if route.face:
            self._face(*route.face)
        elif route.arbor:
            self._face(*route.arbor)
            words = f"Arbor. {self._letters.c} turns round at several places."
            self._text(_WIDTH / 2, (_TOP + _BOTTOM) / 2 + 4, words)
        else:
            c, z = self._letters.c, self._letters.z
            words = (
                f"{c} turns once round. {z} does not move."
                if route.turns_in_place
                else "The ends of the face are still to be found."
            )
            self._text(_WIDTH / 2, (_TOP + _BOTTOM) / 2 + 4, words)
        for side, limit in enumerate(route.limits or ()):
            self._limit(limit, side)
        for z_mm in route.indexes:
            self._index(z_mm)
        self._text(_WIDTH / 2, _HEIGHT - 3, f"{self._letters.z}, {self._unit.name}", "muted")
        if stylus is not None:
            x = self._x(stylus)
            self._add(
                f'<g class="stylus"><path d="M{x},16 V{_TOP - 5}"/><circle cx="{x}" cy="{_TOP - 4}" r="4.5"/></g>'
            )
            self._text(min(max(x, 50), _WIDTH - 50), 12, f"Stylus {self._figure(stylus)}", "stylus")
        return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(self._parts)}</svg>'

    def _face(self, low: float, high: float) -> None:
        route, left, right = self._route, self._x(low), self._x(high)
        self._add(f'<path class="face" d="M{left},{_TOP} H{right} V{_BOTTOM} H{left} Z"/>')
        for end, z_mm, way in (("low", low, -1), ("high", high, 1)):
            x = self._x(z_mm)
            self._add(f'<path class="rule" d="M{x},{_BOTTOM} V{_AXIS + 3}"/>')
            self._text(x, _AXIS + 16, self._figure(z_mm))
            if end in route.shoulders:
                self._add(f'<path class="shoulder" d="M{x},{_TOP - 20} h{20 * way} V{_BOTTOM} H{x} Z"/>')
                self._text(x + 10 * way, (_TOP + _BOTTOM) / 2 - 10, "Shoulder", "on-dark", upright=True)
        if route.passes:
            start, stop, y = self._x(route.passes[0]), self._x(route.passes[1]), _TOP + 13
            barbs = f"M{start + 7},{y - 4} l-7,4 l7,4 M{stop - 7},{y - 4} l7,4 l-7,4"
            self._add(f'<path class="pass" d="M{start},{y} H{stop} {barbs}"/>')
            for z_mm in route.stations:
                self._add(f'<circle class="station" cx="{self._x(z_mm)}" cy="{y}" r="3"/>')
            words = f"{route.flanks} {'pass' if route.flanks == 1 else 'passes'}"
            self._text((left + right) / 2, y + 17, words, "pass")
        if route.pitch is not None:
            x = self._x(route.pitch)
            self._add(f'<circle class="station" cx="{x}" cy="{_BOTTOM}" r="3.5"/>')
            self._text(min(max(x, left + 20), right - 20), _BOTTOM - 6, "Pitch", "pass")

    def _limit(self, z_mm: float, side: int) -> None:
        x, way = self._x(z_mm), 1 if side else -1
        self._add(f'<path class="limit" d="M{x},{_TOP - 18} V{_AXIS + 19}"/>')
        self._text(min(max(x, 42), _WIDTH - 42), _HEIGHT - 3, f"Limit {self._figure(z_mm)}", "limit")
        if not self._low <= z_mm <= self._high:
            self._add(f'<path class="rule" d="M{x - 12 * way},{_AXIS + 5} l4,-10 m4,0 l-4,10"/>')

    def _index(self, z_mm: float) -> None:
        route, x, y = self._route, self._x(z_mm), _TOP + 13
        assert route.passes
        nearest = self._x(min(route.passes, key=lambda end: abs(end - z_mm)))
        self._add(f'<path class="pass travel" d="M{nearest},{y} H{x}"/>')
        self._add(f'<path class="index" d="M{x},{y} v-12 m-4,6 l4,-6 l4,6 M{x},{y} v12 m-4,-6 l4,6 l4,-6"/>')
        way = 1 if x > nearest else -1
        self._text(x + 11 * way, _TOP + 22, f"{self._letters.c} indexes", "index", upright=True)

    def _x(self, z_mm: float) -> float:
        """What is far away stands at the edge."""
        share = (z_mm - self._low) / (self._high - self._low)
        return round(
            min(max(_MARGIN + share * (_WIDTH - 2 * _MARGIN), _MARGIN - 24), _WIDTH - _MARGIN + 24), 1
        )

    def _figure(self, z_mm: float) -> str:
        return f"{round(self._unit.of(z_mm), 1 if self._unit.per_mm == 1 else 3):zg}"

    def _text(self, x: float, y: float, words: str, classes: str = "", *, upright: bool = False) -> None:
        turn = " rotate(-90) translate(0 4)" * upright
        self._add(
            f'<text class="{classes}" transform="translate({x:.1f} {y:.1f}){turn}">{escape(words)}</text>'
        )

    def _add(self, part: str) -> None:
        self._parts.append(part)
