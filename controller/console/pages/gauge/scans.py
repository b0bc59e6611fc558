"""Takes what a barcode scanner sends, and always answers. static/scanner.js keeps its keys from the page."""

import asyncio
import json
import time

from nicegui import ui
from nicegui.events import GenericEventArguments

from leadzero.controller.config.quantities import shown
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.pages.frame import add_script
from leadzero.controller.console.station_threads import StationThreads
from leadzero.controller.gauge.actions import SetLabel, checked_text

_ANSWER_S = 3.0


def take_scans(gauges: StationThreads, view: ConsoleStation | None, otherwise: str) -> None:
    """Each is the serial of the station's next part. `otherwise` says why a page without a station takes none.

    Call it before the page first waits: a script that is added after that is never run.
    """

    async def scanned(event: GenericEventArguments) -> None:
        text, taken = str(event.args["text"]), False
        try:
            if view is None:
                raise Conflict(otherwise)
            answer, taken = await _set_serial(gauges, view, checked_text("serial", text)), True
        except EXPLAINED as error:
            answer = f"The scan {shown(text)} was not taken. {error}"
        ui.run_javascript(f"leadzeroScanned(...{json.dumps([event.args['id'], answer, taken])})")

    add_script("scanner.js")
    ui.on("scan", scanned)


async def _set_serial(gauges: StationThreads, view: ConsoleStation, serial: str) -> str:
    if view.study:
        raise Conflict("The readings of a study have no serial. Go back to production first.")
    unused, last, began = view.labels.serial, view.last, time.monotonic()
    gauges.label(view.name, SetLabel("serial", serial))
    while view.labels.serial != serial:
        if (result := view.last) and result is not last and result.serial == serial:
            return f"Part #{result.id} has the serial {serial}."
        if time.monotonic() - began > _ANSWER_S:
            raise Conflict("The station has not answered. Check the field Serial, and scan again.")
        await asyncio.sleep(0.01)
    # A part that was measured meanwhile may have used it after all.
    used = (result := view.last) is not None and result.serial == unused
    replaced = f" It replaces {unused}, which no part has got." * (unused not in ("", serial) and not used)
    return f"The next part gets the serial {serial}.{replaced}"
