"""The whole simulated bench: a gear on a grinder, with a stylus and its indicator."""

import math
import random
from collections.abc import Callable
from typing import Any

from leadzero.simulators.gear import MountedGear
from leadzero.simulators.grinder import MACHINE_FAULTS, Grinder
from leadzero.simulators.indicators import SimulatedIndicator
from leadzero.simulators.setup import Setup
from leadzero.simulators.stylus import Stylus
from leadzero.simulators.teeth import FAR

INDICATOR_FAULTS = ("silent", "held", "garbled", "unplugged", "inch")
FAULTS = INDICATOR_FAULTS + MACHINE_FAULTS


class Bench:
    """`clock` is real or virtual; the bench lives `speed` times faster than it."""

    def __init__(self, setup: Setup, clock: Callable[[], float], speed: float = 1.0) -> None:
        began = clock()
        self.setup = setup
        self.speed = speed
        self.now: Callable[[], float] = lambda: (clock() - began) * speed
        self.gear = MountedGear(setup)
        self.stylus = Stylus(setup, self.gear, 0.0)
        # The heartbeat comes from a PC whose clock is not sped up.
        self.grinder = Grinder(setup, self.now, self.stylus.follow, watchdog_s=2.0 * speed)
        self.grinder.after_move = self._do_what_is_due
        self.indicator = SimulatedIndicator(
            setup.protocol,
            self.shown,
            resolution=setup.resolution,
            update_hz=setup.update_hz and setup.update_hz * speed,
            seed=setup.seed,
        )
        self.more_faults: dict[str, Callable[[], None]] = {}
        """Those of a control or an agent that has been put on this bench."""
        self.on_start_over: list[Callable[[], None]] = []
        self._due: dict[int, list[Callable[[], object]]] = {}
        self._turned_deg = 0.0
        self._rng = random.Random(f"bench {setup.seed}")

    @property
    def crash(self) -> str | None:
        """What broke the stylus or the machine's limits, if anything did."""
        self.grinder.advance()
        return self.stylus.crash or next(
            (f"The machine was sent {v}." for v in self.grinder.violations), None
        )

    @property
    def cycle_s(self) -> float:
        """On the bench's own clock, from the first request to the end of the last move."""
        return self.grinder.busy_s

    def shown(self) -> float:
        """The indicator's display in mm, before it is rounded."""
        self.grinder.advance()
        return self.stylus.shown(self.now())

    def inject(self, fault: str, after_move: int = 0) -> None:
        """Bring on a fault once this many moves are complete."""
        if fault in self.more_faults:
            self.when_moved(after_move, self.more_faults[fault])
            return
        if fault not in FAULTS:
            known = ", ".join((*FAULTS, *self.more_faults))
            raise ValueError(f"No fault is called {fault!r}. Choose from {known}.")
        device = self.grinder if fault in MACHINE_FAULTS else self.indicator
        self.when_moved(after_move, lambda: device.inject(fault))

    def when_moved(self, moves: int, action: Callable[[], object]) -> None:
        if moves > self.grinder.moves:
            self._due.setdefault(moves, []).append(action)
        else:
            action()

    def reseat(self, c_deg: float) -> None:
        """The operator retracts the stylus, turns to the tooth nearest `c_deg`, and presses it in again."""
        setup = self.setup
        self.stylus.retracted = True
        axes = self.grinder.read()
        # To the middle of the space that lies before such a flank.
        c_deg -= self.gear.side * math.degrees(self.gear.teeth.play / 2 / self.gear.radius)
        whole = (
            pose
            for skipped in range(setup.teeth)
            if self.gear.contact(
                pose := self.gear.seated(c_deg + skipped * 360 / setup.teeth, axes["z"])
            ).front
            > -FAR
        )
        if pose_on_tooth := next(whole, None):
            wanted = (setup.preload + self._rng.uniform(-0.05, 0.05)) / setup.gain
            self.grinder.turn_handwheels(self.gear.c_pressing(pose_on_tooth, wanted) - axes["c"])
        self.stylus.lower(self.now(), "flank" if setup.surface == "side" else setup.surface)
        self.grinder.restart()

    def rest_on_arbor(self, *, top: bool = False) -> None:
        """The operator takes the gear off, and rests the stylus on the bare arbor."""
        self.stylus.lower(self.now(), "journal" if top else "side")
        self.grinder.restart()

    def change_side(self) -> None:
        """The operator reverses the stylus, and seats it on the other side of the tooth that it started on."""
        self.gear.side *= -1
        self._seat_on_first_tooth()

    def turn_on_arbor(self, turn_deg: float) -> None:
        """The operator turns the gear on its arbor, and seats the stylus on the tooth that it started on."""
        self.gear.turn_on_arbor(turn_deg)
        self._turned_deg += turn_deg
        self._seat_on_first_tooth()

    def _seat_on_first_tooth(self) -> None:
        setup = self.setup
        self.stylus.retracted = True
        self.grinder.turn_handwheels(z=setup.start_z - self.grinder.read()["z"])
        across_tooth = 360 / setup.teeth - math.degrees(self.gear.teeth.play / self.gear.radius)
        self.reseat(
            setup.start_c + self._turned_deg + setup.flank * across_tooth * (self.gear.side != setup.flank)
        )

    def start_over(self) -> None:
        """The operator clears every fault, and seats a whole stylus where the first run began."""
        self.grinder.restart()
        self.indicator.clear()
        for start_over in self.on_start_over:
            start_over()
        self._seat_on_first_tooth()
        self.stylus.crash = None
        self.grinder.violations.clear()

    def rig_tables(self, machine: dict[str, Any], port: str) -> dict[str, Any]:
        """The rig file that reaches this bench: what an operator would know, and none of its truth."""
        setup = self.setup
        limits = {"z_limits": list(setup.z_limits), "z_speed": setup.z_speed, "c_speed": setup.c_speed}
        own: dict[str, float] = {"poll_interval": max(0.002, setup.poll_interval / self.speed)}
        if setup.protocol == "modbus":
            own["counts_per_mm"] = round(1 / setup.resolution)
        elif setup.protocol == "mitutoyo-it007r":
            # It keeps its own pace of a reading a second, however fast the bench runs.
            own = {}
        teeth = self.gear.teeth
        stated = dict(zip(("table_arcsec", "worm_arcsec"), setup.data_sheet or (), strict=False))
        return {
            "simulated": True,
            "machine": {**limits, **machine},
            "indicator": {
                "protocol": setup.protocol,
                "port": port,
                **own,
                "unit": "mm",
                "travel": setup.travel,
                "preload": setup.preload,
                "pressed": setup.pressed,
            },
            "stylus": {"ball_radius": teeth.ball, "free_play": round(min(setup.free_play, teeth.play), 3)},
            "accuracy": stated,
        }

    def _do_what_is_due(self, moves: int) -> None:
        for action in self._due.pop(moves, ()):
            action()
