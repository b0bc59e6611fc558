"""What is set up in this console, and the way to each part of it."""

from collections.abc import Mapping
from pathlib import Path

from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.console.equipment import Equipment
from leadzero.controller.console.pages.demo_switch import demo_button
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.setup.start import ABOUT_DEMO
from leadzero.controller.console.pages.widgets import address, box, link, text
from leadzero.controller.measure.procedures import kinds_for
from leadzero.controller.measure.settings import stored_rig

READ_ONLY = "This file is outside the console's own folder, so no page may change it."
_NOT_GIVEN = "This file is not in use, since the console was started with other files or before it was there."


def overview(page: Page) -> None:
    shop, equipment = page.shop, page.shop.equipment
    with box("sheet stack"):
        if shop.demo:
            with box("card stack"):
                text("The demo is running", tag="h1")
                text(ABOUT_DEMO)
                if shop.only_demo:
                    text("To set up real equipment, start leadzero serve without --demo.", "muted")
                else:
                    text(
                        "Leave it to set up or use real equipment. A simulated run is then stopped.", "muted"
                    )
                    demo_button(page.shop, "main large")
            return
        with box("halves"):
            _machine(equipment, page.inch)
            _stations(equipment)
        with box("halves"):
            with box("card stack"):
                text("Folder", tag="h2")
                text(f"The rig file, the stations and the parts are kept in {equipment.folder.root}", "text")
                if not equipment.searched:
                    text(
                        "This console was started with --config, so it has only those files at its start. "
                        "Leave out --config, or add --folder, and it finds all that you set up here.",
                        "muted",
                    )
            with box("card stack"):
                text("Demo", tag="h2")
                text(ABOUT_DEMO)
                demo_button(page.shop)


def facts(rows: Mapping[str, str]) -> None:
    with box("set-facts", "dl"):
        for title, value in rows.items():
            text(title, tag="dt")
            text(value, tag="dd")


def station_address(equipment: Equipment, path: Path) -> str:
    return address("/setup/station", file=station_key(equipment, path))


def station_key(equipment: Equipment, path: Path) -> str:
    return path.name if path.parent == equipment.stations_folder else path.resolve().as_posix()


def _machine(equipment: Equipment, inch: bool) -> None:
    rig, path = equipment.rig(), equipment.rig_path
    with box("card stack"):
        with box("line"):
            text("Machine", "grow", "h1")
            if isinstance(rig, Rig) and rig.simulated:
                text("SIMULATED", "tag")
        if isinstance(rig, Rig):
            facts(_rig_facts(rig, inch) | {"File": str(path)})
        else:
            text(
                rig or (f"{path}\n{_NOT_GIVEN}" if path.exists() else "No machine is set up."),
                "trouble" if rig else "muted text",
            )
        own = equipment.folder.holds(path)
        if not own:
            text(READ_ONLY, "muted")
        with box("line"):
            words = (
                "Set up a machine"
                if not rig
                else "Check or change the machine"
                if own
                else "Check the machine"
            )
            link(words, "/setup/machine", "button main")
            if isinstance(rig, Rig):
                if "align" in kinds_for(rig):
                    link("Align", "/capture?kind=align")
                link("Calibrate", "/setup/calibration")


def _rig_facts(rig: Rig, inch: bool) -> dict[str, str]:
    machine = rig.machine
    rows = {"Address": machine.url, "Moves": "By hand: leadzero only reads the axes"}
    if machine.automatic and machine.z_limits:
        low, high = (format_length(limit, inch, 3) for limit in machine.z_limits)
        rows["Moves"] = f"Automatic, with {machine.axes.z} from {low} to {high}"
    sides = len({each.pressing_c for each in rig.calibration})
    calibrated = ("None", "For one side of the teeth", "For both sides of the teeth")[sides]
    rows |= {"Indicator": _indicator_words(rig.indicator), "Calibration": calibrated}
    measured = {name: f"{value} ({origin})" for name, value, origin in stored_rig(rig).measured_rows()}
    return rows | ({} if rig.alignment else {"Alignment": "Not measured"}) | measured


def _indicator_words(indicator: IndicatorSection | None) -> str:
    return f"{indicator.protocol} on {indicator.port}" if indicator and indicator.port else "Read by eye"


def _stations(equipment: Equipment) -> None:
    with box("card stack"):
        text("Gauge stations", tag="h1")
        for path in equipment.station_files():
            view, problem = equipment.stations.get(path), equipment.problems.get(path)
            with box("set-listed"):
                with box("line"):
                    text(view.name if view else path.name, "grow clip", "h2")
                    if view and view.file.simulated:
                        text("SIMULATED", "tag")
                    if view:
                        link("Open", address("/gauge/station", name=view.name))
                    link(
                        "Change" if equipment.folder.holds(path) else "Check",
                        station_address(equipment, path),
                    )
                if view:
                    state = "Running" if view.wanted else "Stopped" if view.job else "No part chosen"
                    text(f"{state} · {_indicator_words(view.file.indicator)}", "muted text")
                if problem or not view:
                    text(problem or _NOT_GIVEN, "trouble" if problem else "muted")
        if not equipment.station_files():
            text("No station is set up.", "muted")
        with box("line"):
            link("Set up a gauge station", "/setup/station", "button main")
