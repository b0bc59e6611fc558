"""What a capture still has to do, for the estimate of its time. No move depends on anything here."""

from statistics import fmean

from leadzero.controller.measure.capture.course import OUTWARD
from leadzero.controller.measure.capture.lines import PassLine, usual_pass_s
from leadzero.controller.measure.capture.plan import Plan
from leadzero.controller.measure.lead.job import FLANKS_BY_HAND, CaptureJob, End
from leadzero.controller.measure.stage import Stage
from leadzero.controller.measure.timetable import Effort

# Of a move that only presses or lifts the stylus.
_TOUCH_S = 0.05


class Outlook:
    """The first guesses count the moves on a plain gear whose face was typed right."""

    def __init__(self, stage: Stage, job: CaptureJob, plan: Plan) -> None:
        machine, span = stage.rig.machine, plan.typed or plan.limits
        assert machine.z_speed and machine.c_speed
        self._stage, self._job, self._table, self._c_speed = stage, job, stage.timetable, machine.c_speed
        self._can_index = bool(plan.free_ends)
        self._across_s = across_s = (span["high"] - span["low"]) / machine.z_speed
        self._out_s = out_s = (plan.module + 3 * plan.ball_radius + plan.overrun) / machine.z_speed
        self._seat = Effort(28, 2 + across_s / 2) if plan.typed else Effort(70, 4 + 2 * across_s)
        self._pass = Effort(1, max(usual_pass_s(job), across_s))
        if job.stations:
            self._seat, self._pass = self._seat + Effort(8, across_s), Effort(job.stations, across_s)
        # Seated anew, the stylus starts from an end of the face, and must cross it once more.
        self._reseat = self._seat + Effort(8, across_s)
        self._exit = Effort(1, out_s if self._can_index else _TOUCH_S)
        # Where only one end is free, every other exit and every other entry crosses the whole face.
        self._crossings = {
            end: float(len(plan.free_ends) == 1 and end not in plan.free_ends) for end in OUTWARD
        }
        self._table.expect("count", self._can_index, Effort(5, self._turn_s(job.gear.teeth) + 4 * out_s))

    def begin_seat(self) -> None:
        """From the first nudge to the start of a pass."""
        self._begin("seat", self._seat if self._stage.flank == 1 else self._reseat)

    def begin_pass(self, line: PassLine) -> None:
        """The later ones will be like it."""
        self._pass = Effort(1, line.seconds) if line.seconds else Effort(len(line.stations), self._across_s)
        self._begin("pass", self._pass, passes=0)

    def begin_exit(self, end: End, *, first: bool) -> None:
        """On the first flank the stylus also feels for the end, so that exit tells nothing of the others."""
        effort = self._exit + self._crossing(end) + Effort(2 * first, 2 * first * _TOUCH_S)
        self._begin("first exit" if first else "exit", effort, passes=0, exits=0)

    def begin_count(self, *, can_index: bool, with_neighbour: bool) -> None:
        """With `with_neighbour`, the check ends on the next flank to be measured."""
        self._can_index = can_index
        if can_index:
            self._begin("count", None, passes=0, exits=not with_neighbour, changes=-with_neighbour)
        self._table.expect("count", 0)

    def begin_change(self, end: End) -> None:
        self._begin("change", self._change + self._crossing(end))

    def expect_pitch(self, visits: int) -> None:
        """For each tooth the stylus indexes, goes in, touches, and goes out."""
        seconds = self._turn_s(self._job.gear.teeth) + 2 * self._out_s + _TOUCH_S
        self._table.expect("pitch", visits, Effort(4, seconds))

    @property
    def _change(self) -> Effort:
        return Effort(3, self._turn_s(self._stage.flanks) + self._out_s + _TOUCH_S)

    def _crossing(self, end: End | None = None) -> Effort:
        """None gives the mean of both ends."""
        share = self._crossings[end] if end else fmean(self._crossings.values())
        return Effort(share / 2, share * self._across_s)

    def _turn_s(self, parts: int) -> float:
        return 360 / max(2, parts) / self._c_speed

    def _begin(
        self, task: str, effort: Effort | None, *, passes: int = 1, exits: int = 1, changes: int = 0
    ) -> None:
        """The counts are what this flank still needs, beside all that the later flanks do."""
        table, stage, job = self._table, self._stage, self._job
        table.expect(task, 1, effort)
        table.begin(task)
        flanks = stage.flanks if self._can_index else min(stage.flanks, job.flanks or FLANKS_BY_HAND)
        later = max(0, flanks - stage.flank)
        table.expect("seat", later * (not self._can_index), self._reseat)
        table.expect("change", later * self._can_index + changes, self._change + self._crossing())
        table.expect("pass", later + passes, self._pass)
        table.expect("exit", later + exits, self._exit + self._crossing())
