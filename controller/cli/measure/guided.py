"""`leadzero capture` at the handwheels."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.cli.measure.guided_screen import GuidedScreen
from leadzero.controller.cli.typed_lines import Keyboard
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.guided import open_guided
from leadzero.controller.connect.traffic import Traffic, record_traffic
from leadzero.controller.errors import InputError
from leadzero.controller.measure.guided.actions import Actions, parse_position
from leadzero.controller.measure.guided.events import Noted
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.runner import guided_plan, run_guided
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


def capture_guided(
    rig: Rig | None, fields: Mapping[str, Any], store: Path | None, *, traffic: Path | None, inch: bool
) -> dict[str, Any]:
    """`fields` are those of a GuidedJob, as they were typed."""
    try:
        job = validate(fields, GuidedJob, "")
    except FieldError as error:
        flags = {key.replace("nominal_", ""): why for key, why in error.problems.items()}
        raise FieldError(flags).as_flags() from None
    plan = guided_plan(rig, job)
    # Typed figures are read off the machine's screen, so they are in its unit.
    inch_screen = rig is not None and rig.machine.unit == "inch"
    first = {
        "live": "",
        "dial": "Enter takes a point. ",
        "typed": f"Type Z ({'inches' if inch_screen else 'mm'}) and C. ",
    }
    screen = GuidedScreen(first[job.mode] + _COMMANDS, inch=inch or inch_screen)

    async def run(records: Store, recording: Traffic) -> dict[str, Any]:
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
        with keyboard.listening(echo=not screen.redraws):
            return await run_guided(rig, job, open_guided(rig, job.mode, recording), records, screen, actions)

    with Store(store) as records, record_traffic(traffic) as recording, screen.showing(plan):
        return run_until_interrupted(run(records, recording))
