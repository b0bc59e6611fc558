"""The fields of a rig file. The draft says which of them mean something for the machine in hand."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from leadzero.controller.config.drafts.draft import lookup
from leadzero.controller.config.drafts.rig import HIGH, LOW, MOVES, PASSWORD, SIGNALS, RigDraft
from leadzero.controller.console.pages.setup.file_page import FilePage
from leadzero.controller.console.pages.widgets import box, button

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
    page.field("indicator.travel", "Travel, from first touch to the stop", unit="length")
    page.field("indicator.preload", "Preload, about a third of it", unit="length")
    page.choice("indicator.pressed", "When pressed, the reading", {"positive": "Rises", "negative": "Falls"})
    page.field("stylus.ball_radius", "Ball radius", "1", "length")
    page.field("stylus.free_play", "Free play in a tooth space", "0.6", "length")
    page.field("stylus.overrun", "Gap to the end face", "2", "length")
    _add_moves(page, take_z)
    page.heading("Signals", SIGNALS[0])
    for key in SIGNALS:
        # A node's id is long, and what must be changed is at its end.
        lines = 2 if page.draft.scheme({}) == "opc.tcp" else 1
        page.field(key, f"Signal {key.rpartition('.')[2]}", wide=True, lines=lines)


def _add_connection(page: FilePage[RigDraft]) -> None:
    scheme = page.draft.scheme({})
    kind = next((each for each in _ADDRESSES if scheme.startswith(each)), "")
    page.field("machine.url", "Machine address", _ADDRESSES.get(kind, ""), wide=True)
    if serial := {"grbl": "grbl", "modbus": "modbus-rtu"}.get(kind):
        page.port_buttons("machine.url", lambda port: f"{serial}://{port.device}")
    page.field(
        "machine.serial", "The control's line settings", "115200 8N1" if kind == "grbl" else "19200 8E1"
    )
    page.field("machine.axes.c", "Axis that turns the gear", "C")
    page.field("machine.axes.z", "Axis along the gear", "Z")
    page.choice("machine.unit", "The control counts in", {"mm": "mm", "inch": "inch"}, "mm")
    page.choice(
        "machine.byte_order",
        "Byte order",
        {order: order for order in ("ABCD", "CDAB", "BADC", "DCBA")},
        "ABCD",
    )
    page.field("machine.unit_id", "Modbus unit", "1")
    page.choice("machine.security", "Security", {"SignAndEncrypt": "Sign and encrypt", "none": "None"})
    page.field("machine.user", "User")
    page.form.add(
        PASSWORD, "Password", partial(_password_field, bool(lookup(page.draft.saved, "machine.user")))
    )
    page.flag("machine.password_in_clear", "Send the password unencrypted")
    page.field("machine.server_certificate", "The control's certificate", "The check shows it", wide=True)
    page.flag("machine.c_reversed", "One axis runs against ISO 841, which flips the hand")
    page.flag("simulated", "This is a simulator, so mark its results as simulated")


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
    page.flag(MOVES, "leadzero may move this machine")
    page.field(LOW, "Z low limit", unit="length")
    page.field(HIGH, "Z high limit", unit="length")
    page.form.add(f"take@{LOW}", "", takers, wide=True)
    page.field("machine.z_speed", "Z speed at most", unit="mm/s")
    page.field("machine.c_speed", "C speed at most", unit="°/s")
    page.flag("machine.zero_at_start", "The limits count from where the axes stand at the start")
