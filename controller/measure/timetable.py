"""How long a run will still take. It only watches the moves, and steers none."""

from collections.abc import Callable
from dataclasses import dataclass, field

from leadzero.controller.measure.events import Listener, Progressed

# Until moves have been timed: what a move takes beyond its commanded time, and the readings after it.
_USUAL_DELAY_S, _USUAL_PAUSE_S = 0.15, 0.15
# A task that is overdue is still given this share of its time.
_NEVER_DONE = 0.1
_EVERY_S = 0.5


@dataclass(frozen=True)
class Effort:
    """So many moves, that are commanded to take so long together."""

    moves: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(self.moves + other.moves, self.seconds + other.seconds)


@dataclass
class _Task:
    to_come: int = 0
    effort: Effort = field(default_factory=Effort)
    done: Effort = field(default_factory=Effort)
    took_s: float = 0.0


class _MoveTimes:
    """A line through the time that each move took, over its commanded time. The slope is the feed override's."""

    def __init__(self) -> None:
        self._weight = self._x = self._y = self._xx = self._xy = 0.0
        self._paused_s, self._pauses = _USUAL_PAUSE_S, 1
        for seconds in (0.0, 1.0):
            self.moved(seconds, seconds + _USUAL_DELAY_S, weight=0.02)

    def moved(self, commanded_s: float, took_s: float, weight: float = 1.0) -> None:
        self._weight += weight
        self._x += weight * commanded_s
        self._y += weight * took_s
        self._xx += weight * commanded_s**2
        self._xy += weight * commanded_s * took_s

    def paused(self, seconds: float) -> None:
        self._paused_s, self._pauses = self._paused_s + seconds, self._pauses + 1

    def seconds_for(self, effort: Effort) -> float:
        x, y = self._x / self._weight, self._y / self._weight
        slope = max(0.0, (self._xy / self._weight - x * y) / (self._xx / self._weight - x * x))
        each = max(0.0, y - slope * x) + self._paused_s / self._pauses
        return slope * effort.seconds + each * effort.moves


class Timetable:
    """A procedure names its tasks and guesses their effort. Once a task has been done, its own time counts."""

    def __init__(self, clock: Callable[[], float], emit: Listener) -> None:
        self._clock, self._emit = clock, emit
        self._times = _MoveTimes()
        self._tasks: dict[str, _Task] = {}
        self._now: _Task | None = None
        self._effort = Effort()
        self._began = self._told_at = clock()
        self._rested_at: float | None = None
        self._share = 0.0

    def expect(self, task: str, count: int, effort: Effort | None = None) -> None:
        """`count` leaves out one that is under way. None keeps the effort as it was."""
        known = self._tasks.setdefault(task, _Task())
        known.to_come, known.effort = max(0, count), effort or known.effort

    def begin(self, task: str) -> None:
        """Ends the task before it."""
        now = self._clock()
        if self._now:
            self._now.done += self._effort
            self._now.took_s += now - self._began
        else:
            self._told_at = now
        self._now = self._tasks.setdefault(task, _Task())
        self._now.to_come = max(0, self._now.to_come - 1)
        self._effort, self._began = self._now.effort, now

    def operator_was_asked(self) -> None:
        """A person's time says nothing of the machine's."""
        self._now = self._rested_at = None

    def moved(self, commanded_s: float, began: float, ended: float) -> None:
        self._times.moved(commanded_s, ended - began)
        if self._rested_at is not None:
            self._times.paused(began - self._rested_at)
        self._rested_at = ended

    def tell(self) -> None:
        now = self._clock()
        if self._now is None or now - self._told_at < _EVERY_S:
            return
        due = self._seconds_for(self._now, self._effort)
        left = max(due - (now - self._began), _NEVER_DONE * due)
        left += sum(task.to_come * self._seconds_for(task, task.effort) for task in self._tasks.values())
        # Where more work turns up, the share slows down. It never goes back.
        passed, self._told_at = now - self._told_at, now
        self._share += (1 - self._share) * passed / (passed + left)
        self._emit(Progressed(round(self._share, 3), round(left, 1)))

    def _seconds_for(self, task: _Task, effort: Effort) -> float:
        guessed = self._times.seconds_for(task.done)
        return self._times.seconds_for(effort) * (task.took_s / guessed if guessed else 1.0)


def time_left_words(seconds: float) -> str:
    """No finer than the estimate deserves."""
    if seconds < 5:
        return "A few seconds left"
    if seconds < 57.5:
        return f"About {5 * round(seconds / 5)} s left"
    if seconds < 295:
        minutes, rest = divmod(10 * round(seconds / 10), 60)
        return f"About {minutes} min{f' {rest} s' * bool(rest)} left"
    return f"About {round(seconds / 60)} min left"
