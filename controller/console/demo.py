"""The demo's grinder: for each run, a simulated gear is mounted that fits what was typed."""

import asyncio
import itertools
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from functools import partial

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.simulated import BenchDevices, memory_rig, reseater, run_with_operator
from leadzero.controller.console.own_loop import Runner
from leadzero.controller.console.site import Site
from leadzero.controller.errors import InputError
from leadzero.controller.measure.alignment.run import AlignJob
from leadzero.controller.measure.events import Progressed
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.lead.job import CaptureJob, helix_of
from leadzero.controller.measure.procedure import Job, Operator
from leadzero.controller.measure.procedures import Order
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.inspection.axis_error import ADVISED_TURN_DEG
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

SPEED = 3.0
GUIDED_SPEED = 8.0
_PACE_S = 0.025
# A gear that was ground to a nominal is a little off it, or a trace would have nothing to correct.
_OFF_NOMINAL_DEG = 0.004
_STEEPEST_DEG = 45.0
_PRESS_MM = 0.08
_OUT_OF_LINE_RAD = 60e-6

_USUAL = Setup(eccentricity=0.012)
FORM = {
    "part": "Demo gear",
    "gear.teeth": str(_USUAL.teeth),
    "gear.module": f"{_USUAL.module:g}",
    "gear.helix_angle": f"{_USUAL.helix_angle:g}",
    "face_z.1": f"{_USUAL.face_z[0]:g}",
    "face_z.2": f"{_USUAL.face_z[1]:g}",
}


class DemoSite(Site):
    def __init__(self) -> None:
        super().__init__(None)
        self._seeds, self._seed = itertools.count(), 0
        self._by_hand: BenchByHand | None = None

    def stand_in(self, job: Job | None) -> "BenchByHand":
        """For the live values before a run."""
        setup = _setup_for(job if isinstance(job, CaptureJob | GuidedJob | AlignJob) else None)
        if self._by_hand is None or self._by_hand.setup != setup:
            self._by_hand = BenchByHand(setup)
        return self._by_hand

    def rig_for(self, job: Job | None) -> Rig:
        return memory_rig(Bench(_setup_for(job), time.perf_counter))

    def runner_for(self, job: Job) -> Runner:
        # On virtual time the bench can run fast and still be read on the move, however busy the PC is.
        return asyncio.run if _is_typed(job) else run_on_virtual_time

    async def run(self, order: Order, store: Store, operator: Operator) -> None:
        if _is_typed(order.job):
            await super().run(order, store, operator)
        elif not order.procedure.moves:
            async with self._bench(order.job, GUIDED_SPEED) as (bench, _):
                await run_with_operator(bench, order, store, operator)
        else:
            await self._move(order, store, operator)

    async def _move(self, order: Order, store: Store, operator: Operator) -> None:
        assert order.rig
        async with self._bench(order.job, SPEED) as (bench, pace):

            async def confirm(question: str) -> bool:
                assert operator.confirm
                # A person's time to answer is real time.
                pace.speed = 1.0
                answer = await operator.confirm(question)
                pace.speed = SPEED
                return answer

            async def ask(question: str) -> bool:
                return await operator.ask(question) and await reseater(bench)(question)

            def hear(event: object) -> None:
                if isinstance(event, Progressed):
                    event = replace(event, seconds_left=round(event.seconds_left / SPEED, 1))
                operator.listener(event)

            watched = Operator(hear, confirm, ask)
            await order.run(BenchDevices(bench, order.rig), store, watched)

    @asynccontextmanager
    async def _bench(self, job: Job, speed: float) -> AsyncIterator[tuple[Bench, "_Pace"]]:
        # A run that builds on another has the same gear before it.
        if not any(getattr(job, key, None) for key in ("other_side", "turned", "other_track", "datum")):
            self._seed = next(self._seeds)
        setup, pace = replace(_setup_for(job), seed=self._seed), _Pace(speed)
        bench = Bench(setup, asyncio.get_running_loop().time)
        if getattr(job, "other_side", None):
            bench.change_side()
        elif getattr(job, "turned", None):
            bench.turn_on_arbor(ADVISED_TURN_DEG)
        keeping = asyncio.create_task(pace.keep())
        try:
            yield bench, pace
        finally:
            keeping.cancel()


class BenchByHand:
    """A bench at which buttons do what an operator's hands would. It starts with the stylus seated."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self._bench = setup, Bench(setup, time.perf_counter)
        self.devices = BenchDevices(self._bench, memory_rig(self._bench))
        self.hands = {
            "Retract": self._retract,
            "Press in": self._press,
            "Low end": partial(self._retract, setup.face_z[0]),
            "High end": partial(self._retract, setup.face_z[1]),
        }

    def _retract(self, z: float | None = None) -> None:
        grinder, self._bench.stylus.retracted = self._bench.grinder, True
        grinder.turn_handwheels(z=0.0 if z is None else z - grinder.read()["z"])

    def _press(self) -> None:
        bench, setup = self._bench, self.setup
        wanted = min(bench.stylus.deflection + _PRESS_MM, setup.travel - _PRESS_MM)
        if bench.stylus.retracted:
            self._retract(setup.start_z)
            bench.reseat(setup.start_c)
        turn_rad = (wanted - bench.stylus.deflection) / setup.gain / bench.gear.radius
        bench.grinder.turn_handwheels(bench.gear.side * math.degrees(turn_rad))


@dataclass
class _Pace:
    speed: float

    async def keep(self) -> None:
        while True:
            due = time.perf_counter() + _PACE_S
            await asyncio.sleep(_PACE_S * self.speed)
            # Only holding up the whole loop slows virtual time.
            time.sleep(max(0.001, due - time.perf_counter()))  # noqa: ASYNC251


def _is_typed(job: Job) -> bool:
    """Positions can be typed at the console. For the handwheels there is a simulated operator."""
    return isinstance(job, GuidedJob) and job.mode == "typed"


def _setup_for(job: Job | None) -> Setup:
    if job is None:
        return _USUAL
    if isinstance(job, AlignJob):
        low, high = job.along
        return replace(
            _USUAL,
            surface="journal" if job.side == "top" else "side",
            flank=-1 if job.side == "behind" else 1,
            misalignment_rad=_OUT_OF_LINE_RAD,
            face_z=job.along,
            start_z=low,
            z_limits=(low - 15, high + 15),
        )
    if not isinstance(job, CaptureJob | GuidedJob):
        z = _USUAL.face_z[0] if getattr(job, "other_track", None) else _USUAL.start_z
        return replace(_USUAL, surface="journal", start_z=z)
    if job.face_z is None and isinstance(job, GuidedJob) and not _is_typed(job):
        raise FieldError({"face_z": "the simulated operator needs the face's ends."})
    gear, (low, high) = job.gear, job.face_z or _USUAL.face_z
    nominal = helix_of(gear).angle_deg(360 / job.nominal_lead) if job.nominal_lead else gear.helix_angle
    angle = (
        _USUAL.helix_angle if nominal is None else nominal and min(nominal + _OFF_NOMINAL_DEG, _STEEPEST_DEG)
    )
    try:
        return replace(
            _USUAL,
            teeth=gear.teeth,
            module=gear.normal_module(angle),
            helix_angle=angle,
            hand=gear.hand or _USUAL.hand,
            face_z=(low, high),
            shoulder=job.blocked,
            start_z=round(low + 0.85 * (high - low), 3),
            z_limits=(low - 15, high + 15),
        )
    except ValueError as error:
        raise InputError(str(error)) from None
