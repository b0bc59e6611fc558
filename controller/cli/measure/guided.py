"""`leadzero capture` at the handwheels."""

from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.cli.measure.guided_screen import GuidedScreen
from leadzero.controller.cli.typed_lines import Keyboard
from leadzero.controller.errors import InputError
from leadzero.controller.measure.guided.actions import Actions, parse_position
from leadzero.controller.measure.guided.events import Noted
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.procedure import Devices, Operator
from leadzero.controller.measure.procedures import Order
from leadzero.controller.measure.results import Recorded
from leadzero.controller.records.lock import address_of
from leadzero.controller.records.stopping import stoppable
from leadzero.controller.records.store import Store

_COMMANDS = "u undoes a point, n begins the next flank, f finishes: each with Enter."


def obey(line: str, actions: Actions, job: GuidedJob, bare_mm: float) -> None:
    """Raises InputError for a line that is neither a command nor a position."""
    match line.strip().lower():
        case "" if job.mode != "typed":
            actions.take()
        case "":
            pass
        case "u" | "undo":
            actions.undo()
        case "n" | "next":
            actions.next_tooth()
        case "f" | "finish":
            actions.finish()
        case _ if job.mode == "typed":
            position = parse_position(line, bare_mm)
            actions.enter(position.z_mm, position.c_deg)
        case _:
            raise InputError(f"That is no command. {_COMMANDS}")


def at_the_handwheels(order: Order, devices: Devices, store: Store, *, inch: bool) -> Recorded:
    rig, job = order.rig, order.job
    assert isinstance(job, GuidedJob)
    # Typed figures are read off the machine's screen, so they are in its unit.
    inch_screen = rig is not None and rig.machine.unit == "inch"
    first = {
        "live": "",
        "dial": "Enter takes a point. ",
        "typed": f"Type {order.letters.z} ({'inches' if inch_screen else 'mm'}) and {order.letters.c}. ",
    }
    screen = GuidedScreen(first[job.mode] + _COMMANDS, inch=inch or inch_screen, letters=order.letters)

    async def run() -> Recorded:
        actions = Actions()

        def on_line(line: str | None) -> None:
            try:
                if line is not None:
                    obey(line, actions, job, 25.4 if inch_screen else 1.0)
                elif job.mode != "live":
                    # No further point can come.
                    actions.finish()
                else:
                    actions.unattended = True
            except InputError as error:
                screen(Noted(str(error), warning=True))

        keyboard = Keyboard(on_line)
        screen.typing = lambda: keyboard.typing
        machine = address_of(rig.machine.url) if rig else ""
        with stoppable(machine), keyboard.listening(echo=not screen.redraws):
            result: Recorded = await order.run(devices, store, Operator(screen, actions=actions))
            return result

    with screen.showing(order.plan):
        return run_until_interrupted(run())
