"""The fields of a rig file. The draft says which of them mean something for the machine in hand."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from leadzero.controller.config.drafts.draft import lookup
from leadzero.controller.config.drafts.rig import ACCURACY, HIGH, LOW, MOVES, PASSWORD, SIGNALS, RigDraft
from leadzero.controller.console.field_names import TITLES
from leadzero.controller.console.pages.setup.file_page import FilePage
from leadzero.controller.console.pages.widgets import box, button, text
from leadzero.controller.solvers.machine.table import MILL_TABLE_ARCSEC, MILL_WORM_ARCSEC

_ADDRESSES = {
    "opc.tcp": "opc.tcp://HOST:4840",
    "modbus": "modbus://HOST:502, or modbus-rtu://COM4",
    "grbl": "grbl://COM4, or grbl+tcp://HOST:23",
    "mtconnect": "mtconnect://HOST:5000",
}


def add_machine_fields(page: FilePage[RigDraft], take_z: Callable[[str], None]) -> None:
    _add_connection(page)
    page.indicator_fields()
    page.heading("Stylus", "indicator.travel")
    page.field("indicator.travel", unit="length")
    page.field("indicator.preload", unit="length")
    page.choice("indicator.pressed")
    page.field("stylus.ball_radius", "1", "length")
    page.field("stylus.free_play", "worked out", "length")
    page.field("stylus.overrun", "2", "length")
    _add_moves(page, take_z)
    page.heading("Rotary table", ACCURACY[0])
    page.field(ACCURACY[0], f"{MILL_TABLE_ARCSEC:g}", "± ″")
    page.field(ACCURACY[1], f"up to {MILL_WORM_ARCSEC:g}", "± ″")
    page.field(ACCURACY[2], "if known", ": 1")
    page.heading("Signals", SIGNALS[0])
    about = "Where the control keeps each value. Compare these with your control's own list."
    page.form.add(f"about@{SIGNALS[0]}", "", lambda: text(about, "muted"), wide=True)
    for key in SIGNALS:
        # A node's id is long, and what must be changed is at its end.
        lines = 2 if page.draft.scheme({}) == "opc.tcp" else 1
        page.field(key, wide=True, lines=lines)


def _add_connection(page: FilePage[RigDraft]) -> None:
    scheme = page.draft.scheme({})
    kind = next((each for each in _ADDRESSES if scheme.startswith(each)), "")
    page.field("machine.url", _ADDRESSES.get(kind, ""), wide=True)
    if serial := {"grbl": "grbl", "modbus": "modbus-rtu"}.get(kind):
        page.port_buttons("machine.url", lambda port: f"{serial}://{port.device}")
    page.field("machine.serial", "115200 8N1" if kind == "grbl" else "19200 8E1")
    page.field("machine.axes.c", "C")
    page.field("machine.axes.z", "Z")
    page.choice("machine.unit", "mm")
    page.choice("machine.byte_order", "ABCD")
    page.field("machine.unit_id", "1")
    page.choice("machine.security")
    page.field("machine.user")
    page.form.add(
        PASSWORD, TITLES[PASSWORD], partial(_password_field, bool(lookup(page.draft.saved, "machine.user")))
    )
    page.flag("machine.password_in_clear")
    page.field("machine.server_certificate", "The check shows it", wide=True)
    page.flag("machine.c_reversed")
    page.flag("simulated")


def _password_field(has_one: bool) -> ui.input:
    """It begins empty: a saved password never comes back to a page."""
    field = ui.input(password=True, placeholder="As before" * has_one)
    return field.props("outlined dense autocomplete=new-password")


def _add_moves(page: FilePage[RigDraft], take_z: Callable[[str], None]) -> None:
    def takers() -> None:
        with box("fields"):
            button("Take Z as the low limit", partial(take_z, LOW))
            button("Take Z as the high limit", partial(take_z, HIGH))

    page.heading("Moves", MOVES)
    page.flag(MOVES)
    about = (
        "Z stands here for the axis along the gear, and C for the one that turns it, whatever their letters."
    )
    page.form.add(f"about@{LOW}", "", lambda: text(about, "muted"), wide=True)
    page.field(LOW, unit="length")
    page.field(HIGH, unit="length")
    page.form.add(f"take@{LOW}", "", takers, wide=True)
    page.field("machine.z_speed", unit="mm/s")
    page.field("machine.c_speed", unit="°/s")
    page.flag("machine.zero_at_start")
