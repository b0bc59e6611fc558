"""Runs a guided capture, and keeps its record."""

import asyncio
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Learnt
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.guided.by_eye import DialCapture, TypedCapture
from leadzero.controller.measure.guided.events import Guide, Noted
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.live import LiveCapture
from leadzero.controller.measure.guided.point_log import PointLog, lay_stations
from leadzero.controller.measure.guided.watch import Rest, Watch
from leadzero.controller.measure.lead.evaluate import result_of
from leadzero.controller.measure.lead.job import FLANKS_BY_HAND
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.lead.settings import LeadSettings
from leadzero.controller.measure.procedure import Devices, Operator
from leadzero.controller.measure.recorder import Recorder
from leadzero.controller.measure.route import Route
from leadzero.controller.measure.stylus_rules import StylusRules, check_resolution
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.errors import DeviceFault
from leadzero.drivers.protocols import Axes, Indicator
from leadzero.drivers.stop import raise_if_stopped

_POLL_S = 0.1
_START_S = 10.0
# With a digital indicator the run ends by itself, after this long in which to undo the last point.
_LAST_WORD_S = 4.0
# Where nobody can say "finish": how long the axes may stand with a result to give, and without.
_DESERTED_S, _NEVER_BEGUN_S = 60.0, 300.0


def guided_plan(rig: Rig | None, job: GuidedJob) -> tuple[str, ...]:
    """Lines to show first. Raises InputError, before any connection, where rig and job do not suit."""
    if job.mode != "typed" and rig is None:
        raise InputError("Give the rig file with --config, or type the positions with --typed.")
    if job.mode == "live":
        _rules(rig)
    stations = lay_stations(job, rig)
    where = (
        Message(
            "at {count} stations from {Z} {first:.3f (mm)} to {last:.3f mm}",
            count=len(stations),
            first=stations[0],
            last=stations[-1],
        )
        if stations
        else "at both ends of the face and between them, and then finish"
    )
    how = {
        "live": "Start with the stylus on a flank, pressed in by its preload: that reading is zero. "
        f"A point takes itself when {C} has pressed the reading up to near zero and you hold still.",
        "dial": f"Zero the dial once. At each station press it up to zero with {C}, and press Enter.",
        "typed": f"Zero the dial once. At each station press it up to zero with {C}, always from the same "
        f"side, and type {Z} and {C}.",
    }
    return (
        "You turn the handwheels. Nothing is written to the machine.",
        Message(
            "Measure {some} of the {teeth} teeth, spread round the gear, {where}.",
            some=job.flanks or FLANKS_BY_HAND,
            teeth=job.gear.teeth,
            where=where,
        ),
        *(
            Message(
                "A shoulder blocks the {end} end of the face. Do not go beyond {Z} {z:.3f mm}.",
                end=end,
                z=stations[0 if end == "low" else -1],
            )
            for end in sorted(job.shoulders, reverse=True)
        ),
        how[job.mode],
        "Leave every other axis alone while on a flank.",
    )


def guided_route(rig: Rig | None, job: GuidedJob) -> Route:
    stations = lay_stations(job, rig)
    return Route(
        rig.machine.z_limits if rig else None,
        job.face_z,
        job.shoulders,
        passes=(stations[0], stations[-1]) if stations else None,
        flanks=job.flanks or FLANKS_BY_HAND,
        stations=stations,
    )


async def run_guided(
    rig: Rig | None, job: GuidedJob, devices: Devices, store: Store, operator: Operator
) -> CaptureResult:
    settings, actions = LeadSettings.of(job, rig), operator.actions
    with Recorder[CaptureResult](store, "capture", rig, job, operator.listener) as record:
        if rig and rig.calibration and job.mode != "live":
            settings.notes.append(
                "The rig's calibration is for one side of the teeth, which a dial cannot tell."
            )
            record(Learnt(settings))
        log = PointLog(job, lay_stations(job, rig), settings, record)
        try:
            if rig is None or job.mode == "typed":
                log.review()
                await _at_the_keyboard(log, actions)
            else:
                async with (
                    devices.indicator() if job.mode == "live" else nullcontext() as indicator,
                    devices.to_read() as axes,
                ):
                    settings.steps = rig.machine.c_step, rig.machine.z_step
                    record(Learnt(settings))
                    log.review()
                    await _at_the_handwheels(rig, log, axes, indicator, actions)
        except (DeviceFault, SafetyStop) as fault:
            kept = f" The {len(log.kept)} points so far are in record {record.id}." if log.kept else ""
            raise SafetyStop(
                f"{fault}\nLeave the handwheels: nothing is watching the stylus now.{kept}"
            ) from fault
        if not log.solvable:
            raise InputError(
                f"No flank has points at two different {Z}, so there is no result. Measure again."
            )
        record.result = result_of(log.settings, log.points)
    assert record.result is not None
    return record.result


def _rules(rig: Rig | None) -> StylusRules:
    if not (rig and rig.indicator) or rig.indicator.mechanical:
        raise InputError("This rig has no digital indicator. Capture with --dial.")
    return StylusRules.of(rig)


async def _at_the_keyboard(log: PointLog, actions: Actions) -> None:
    capture = TypedCapture(log)
    log.emit(capture.look())
    while (action := await actions.queue.get()) != "finish":
        capture.obey(action)
        log.emit(capture.look())


async def _at_the_handwheels(
    rig: Rig, log: PointLog, axes: Axes, indicator: Indicator | None, actions: Actions
) -> None:
    interval = rig.indicator.poll_interval if rig.indicator else None
    watch = Watch(await axes.position(), rig.machine.c_step, rig.machine.z_step, interval)
    listening: asyncio.Task[None] | None = None

    async def poll() -> None:
        await asyncio.sleep(_POLL_S)
        raise_if_stopped()
        if listening and listening.done():
            listening.result()
        watch.see(await axes.position())

    try:
        capture: LiveCapture | DialCapture
        if indicator:
            watch.readings.append(await indicator.read())
            listening = asyncio.create_task(watch.listen(indicator))
            log.emit(Guide("hold", "Hold still: this reading becomes zero."))
            capture = LiveCapture(log, watch, _rules(rig), await _first_rest(log, watch, poll))
        else:
            capture = DialCapture(log, watch)
        shown, working_at = None, watch.time
        while not (indicator and watch.time - working_at > _LAST_WORD_S):
            await poll()
            # One a turn, so that a key's point is taken before a "finish" that follows it.
            if not (actions.queue.empty() or (isinstance(capture, DialCapture) and capture.busy)):
                if (action := actions.queue.get_nowait()) == "finish":
                    return
                capture.obey(action)
            if (guide := capture.look()) != shown:
                log.emit(shown := guide)
            if guide.phase != "done":
                working_at = watch.time
            if actions.unattended and _deserted(log, watch):
                return
    finally:
        if listening:
            listening.cancel()
            await asyncio.gather(listening, return_exceptions=True)


def _deserted(log: PointLog, watch: Watch) -> bool:
    idle = watch.time - watch.moved_at
    if idle < _DESERTED_S or (idle < _NEVER_BEGUN_S and not log.solvable):
        return False
    log.emit(Noted(f"The axes have stood for {idle:.0f} s and there is no keyboard, so the run ends.", True))
    return True


async def _first_rest(log: PointLog, watch: Watch, poll: Callable[[], Any]) -> Rest:
    check_resolution(watch.readings[-1].resolution_mm)
    began = watch.time
    while True:
        await poll()
        if rest := watch.rest(0.3):
            break
        if watch.time - watch.moved_at > _START_S:
            raise SafetyStop("The reading does not settle. Look for vibration, and a loose stylus or clamp.")
        if watch.time - began > 6 * _START_S:
            raise SafetyStop(
                "The axes do not come to rest. If they are still, see with `leadzero check` by how much "
                "their figures flicker, and raise `c_step` or `z_step` to that."
            )
    if (face := log.job.face_z) and not face[0] <= rest.z <= face[1]:
        raise InputError(
            f"{Z} stands at {rest.z:.3f}, outside the face ({face[0]:g} to {face[1]:g}). Rest the stylus on a "
            f"flank, and check those figures and the {Z} signal with `leadzero check`."
        )
    return rest
