"""Every station at a glance: this console's own, and any other that the store has heard of."""

from dataclasses import replace

from nicegui import ui

from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, link, sentence, text
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.records.gauge_stations import StationSummary, overview
from leadzero.controller.records.gauge_times import local_time

ICONS = {"pass": "check_circle", "marginal": "warning", "fail": "dangerous", "doubt": "help"}
POLL_S = 1.0


class StationsPage:
    def __init__(self, page: Page) -> None:
        self._page = page
        self._shown: dict[str, tuple[ui.element, StationSummary]] = {}
        self._part = page.query.get("part") or None
        if self._part:
            text(f"At which station do you want to gauge {self._part}?", "text which-station", "h1")
        self._tiles = box("tiles")
        with box("sheet card stack") as self._none:
            text("This console has no gauge station yet.")
            with box("line"):
                link("Set up a gauge station", "/setup", "button main")
        ui.timer(POLL_S, self.update, immediate=False)

    async def update(self) -> None:
        shop = self._page.shop
        found = {each.station: each for each in await shop.read(overview)}
        for name, view in shop.gauges.views.items():
            blank = StationSummary(name, "", "stopped", "", None, view.file.simulated, None, 0, 0, 0, 0)
            stored = found.get(name, blank)
            part = view.job.part_name if view.job else stored.part
            found[name] = replace(stored, part=part, state=view.prompt.state, message=view.prompt.text)
            if view.study and view.prompt.state == "measuring":
                found[name] = replace(
                    found[name], state="stopped", message="It is set aside for a gauge study."
                )
        if self._part:
            # A station that runs elsewhere cannot be given a part from here.
            found = {name: each for name, each in found.items() if name in shop.gauges.views}
        self._none.visible = not found
        if list(self._shown) != sorted(found):
            self._shown.clear()
            self._tiles.clear()
        for name in sorted(found):
            if name in self._shown:
                tile, before = self._shown[name]
            else:
                with self._tiles:
                    tile, before = box("card stack tile", "a"), None
                tile.props["href"] = address("/gauge/station", name=name, part=self._part)
            if found[name] != before:
                self._shown[name] = tile, found[name]
                with tile.clear():
                    _tile(found[name], self._page.inch)


def _tile(station: StationSummary, inch: bool) -> None:
    last, measuring = station.last, station.state == "measuring"
    with box("line"):
        text(station.station, "grow clip", "h1")
        if station.simulated:
            text("SIMULATED", "tag")
    text(station.part or "No part", "muted clip")
    # Only a station that is measuring gets a verdict's colour: an old pass must not look like a present one.
    with box(f"line last {last.standing if last and measuring else 'old'}"):
        ui.icon(ICONS[last.standing] if last else "remove")
        text(verdict_words(last) if last else "No part yet", "grow")
    if last:
        text(
            f"Last part {signed(last.deviation_mm, inch)}, at {local_time(last.time):%Y-%m-%d %H:%M:%S}",
            "muted",
        )
    text(f"{station.passed} pass · {station.marginal} marginal · {station.failed} fail")
    text(
        sentence(station.state) + ("" if measuring else f". {station.message}"),
        "text" if measuring or station.state == "stopped" else "trouble",
    )
    if station.in_doubt:
        text(f"Parts in doubt: {station.in_doubt}", "trouble")
    if station.open_alarms:
        text(f"{station.open_alarms} open alarm{'s' * (station.open_alarms > 1)}", "alarms")
