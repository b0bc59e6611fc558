"""What a procedure states about itself, and what it is given to run with."""

from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from leadzero.controller.config.files import Section, Stretches
from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.measure.events import Listener
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.results import Recorded
from leadzero.controller.measure.route import Route
from leadzero.controller.present.document import Block, Row
from leadzero.controller.records.runs import Point, Run
from leadzero.controller.records.store import Store
from leadzero.drivers.protocols import Axes, Indicator, Machine

Ask = Callable[[str], Awaitable[bool]]
"""Puts a question to the operator, without blocking the event loop. False ends the run."""


class Devices(Protocol):
    """A real or a simulated rig. A procedure opens only what it needs."""

    def to_move(self) -> AbstractAsyncContextManager[tuple[Machine, Indicator]]: ...

    def to_read(self) -> AbstractAsyncContextManager[Axes]:
        """These axes have no way to write, whatever the rig file allows."""

    def indicator(self) -> AbstractAsyncContextManager[Indicator]: ...


async def _nobody(_: str) -> bool:
    return False


@dataclass(frozen=True)
class Operator:
    """Who watches a run. `confirm` is asked before the first move; None means that it has been given."""

    listener: Listener = lambda _: None
    confirm: Ask | None = None
    ask: Ask = _nobody
    actions: Actions = field(default_factory=Actions)


class Job(Section):
    """What the operator asks for. Each procedure adds its own keys."""

    part: str = ""

    @property
    def gear_to_follow(self) -> GearToMeasure | None:
        """The gear between whose teeth leadzero steers the stylus."""
        return None


@dataclass(frozen=True)
class Corrections:
    """What may be put right when a stored run is solved again."""

    module: str | float | None = None
    trust: Stretches = ()


JobT = TypeVar("JobT", bound=Job)
ResultT = TypeVar("ResultT", bound=Recorded)


@dataclass(frozen=True, kw_only=True)
class Procedure(Generic[JobT, ResultT]):
    title: str
    about: str
    job: type[JobT]
    preset: Mapping[str, object] = field(default_factory=dict)
    """Keys of the job that the procedure sets itself."""
    moves: bool = True
    """False where the operator turns the handwheels, and the rig may be None."""
    plan: Callable[[Rig | None, JobT], Sequence[str]]
    """Touches no machine. Raises InputError where the rig and the job do not suit each other."""
    route: Callable[[Rig | None, JobT], Route] = lambda *_: Route()
    """The plan as a sketch, for a job whose plan was not refused."""
    run: Callable[[Rig | None, JobT, Devices, Store, Operator], Coroutine[Any, Any, ResultT]]
    """To stop it, cancel its task. A fault raises SafetyStop or DeviceFault."""
    result: type[ResultT]
    solve_again: Callable[[Run, Sequence[Point], Corrections], ResultT]
    blocks: Callable[[ResultT, bool], list[Block]]
    """The result's document. It takes whether to show inches, as `set_up` does."""
    set_up: Callable[[Run, bool], list[Row]]
    summary: Callable[[ResultT], str]
    """A few words for a list of records."""
