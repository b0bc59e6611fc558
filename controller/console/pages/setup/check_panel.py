"""Live values, and the diagnosis of `leadzero check`."""

from collections.abc import Callable, Collection, Mapping

from nicegui import ui

from leadzero.controller.config.quantities import format_length
from leadzero.controller.connect.check import Findings, NamedDevices
from leadzero.controller.connect.check_report import Line, report
from leadzero.controller.console.device_check import DeviceCheck
from leadzero.controller.console.field_names import in_form_words
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import box, button, dress, say, text

_TICK_S = 0.15
_NO_VALUE = "– – –"


class CheckPanel:
    """Nothing is opened until its button calls `check`, which answers with `begin` or `refuse`.

    `mark` is given the keys of the fields that the diagnosis names.
    """

    def __init__(
        self,
        page: Page,
        check: Callable[[], object],
        mark: Callable[[Collection[str]], object],
        *,
        has_machine: bool,
    ) -> None:
        self._page, self._mark = page, mark
        self._check: DeviceCheck | None = None
        self._last: DeviceCheck | None = None
        self._shown: tuple[Findings | None, bool] = None, page.inch
        self._then: Callable[[Findings], object] | None = None
        with box("line"):
            text("Live values", "grow", "h1")
            self._disconnect = button("Disconnect", self.end)
            button("Connect and check", check, "main")
        self._titles, self._figures = {}, {}
        with box("live-values"):
            for key, title in {"c_deg": "C", "z_mm": "Z", "reading_mm": "Reading"}.items():
                if has_machine or key == "reading_mm":
                    with box():
                        self._titles[key] = text(title, "muted")
                        self._figures[key] = text(_NO_VALUE, "value").props(f"data-live={key}")
        self._state = text("", "muted").props("role=status")
        self._trouble = text("", "trouble")
        self._report = box("stack findings")
        self.refuse("")
        self._tick()
        ui.timer(_TICK_S, self._tick)
        ui.context.client.on_disconnect(self._let_go)

    def begin(
        self,
        devices: NamedDevices,
        screen: Mapping[str, float],
        then: Callable[[Findings], object] | None = None,
    ) -> None:
        """`then` is given the first findings."""
        self.end()
        self._check = self._last = DeviceCheck(devices, screen, after=self._last)
        self._then = then
        self._page.shop.checks.add(self._check)
        self._tick()

    def name_axes(self, c: str, z: str) -> None:
        self._titles["c_deg"].text, self._titles["z_mm"].text = c, z

    def refuse(self, words: str) -> None:
        say(self._trouble, words)

    def end(self) -> None:
        self._let_go()
        self._check = self._then = None
        self.refuse("")

    def value(self, key: str) -> float | None:
        return self._check.live().get(key) if self._check else None

    def _let_go(self) -> None:
        if self._check:
            self._check.close()

    def _tick(self) -> None:
        check, inch = self._check, self._page.inch
        values = check.live() if check else {}
        for key, figure in self._figures.items():
            value = values.get(key)
            figure.text = (
                _NO_VALUE
                if value is None
                else f"{value:z.4f}°"
                if key == "c_deg"
                else format_length(value, inch)
            )
            dress(figure, "value" + " muted" * (value is None))
        self._disconnect.visible = check is not None and not check.ended
        self._state.text = _state_words(check, bool(values))
        if check and check.trouble:
            self.refuse(in_form_words(check.trouble).text)
        found = check.found if check else None
        if found is not self._shown[0] or inch != self._shown[1]:
            self._shown = found, inch
            named: set[str] = set()
            with self._report.clear():
                for title, lines in report(check.devices, found, inch).items() if check and found else ():
                    named |= _show_lines(title, lines)
            self._mark(named)
        if found and (then := self._then):
            self._then = None
            then(found)


def _state_words(check: DeviceCheck | None, live: bool) -> str:
    if check is None or check.ended:
        return "Not connected. The check only reads, and moves nothing."
    if check.waiting:
        return "Paused, because a run, a station or another page is using this equipment."
    if check.found is None:
        return "Checking. The search for a silent indicator takes up to 25 s."
    return "Live" if live else "Not live"


def _show_lines(title: str, lines: list[Line]) -> set[str]:
    """Returns the fields that its problems and warnings name."""
    table, named = title.partition(":")[0].lower(), set()
    with box():
        text(title, "text", "h2")
        for kind, classes in (("problem", "trouble"), ("warning", "set-caution")):
            for line in lines:
                if line.kind == kind:
                    words, fields = in_form_words(line.text, table)
                    text(words, classes)
                    named |= fields
        if sound := not any(line.kind in ("problem", "warning") for line in lines):
            text("No problem was found.", "sound")
        for line in lines:
            if line.kind == "note":
                text(in_form_words(line.text, table).text, "muted text")
        if rows := [line.text for line in lines if line.kind == "table"]:
            with box(tag="details").props("" if sound else "open"):
                text("All that the control gives", tag="summary")
                text("\n".join(rows), tag="pre")
    return named
