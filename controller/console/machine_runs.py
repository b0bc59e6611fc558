"""The console's one machine. A run belongs to the server, whatever pages come and go."""

import asyncio
import gc
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from leadzero.controller.config.errors import FieldError
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.live_view import LiveView
from leadzero.controller.console.other_runs import OtherRuns
from leadzero.controller.console.own_loop import EXPLAINED, OwnLoop, explain
from leadzero.controller.console.run_view import Question, RunView, position_of
from leadzero.controller.console.site import Site
from leadzero.controller.errors import InputError, Stopped, StoreError
from leadzero.controller.measure.events import Estimated, Live, Progressed, StepBegan
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.guided.events import Progress, Readout
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import PROCEDURES, Order, check_name, make_job, make_order
from leadzero.controller.measure.recorder import Declined
from leadzero.controller.records.lock import address_of, may_be_one_machine
from leadzero.controller.records.stopping import LiveRun, live_runs
from leadzero.controller.records.store import Store

# A plan left unconfirmed holds the machine's lock, and says less and less about the set-up.
CONFIRM_WITHIN_S = 300.0
_KEYS_KEPT = 200


class Conflict(InputError):
    """The request is sound, but not as things now stand."""


@contextmanager
def _no_full_collections() -> Iterator[None]:
    """One holds up every thread while it walks all the open pages' objects."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0], usual[1], 10**9)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class MachineRuns:
    """Every method may be called from any thread, and only `close` waits."""

    def __init__(self, site: Site, store: Path, feed: Feed) -> None:
        self.site = site
        self.run: RunView | None = None
        self._store, self._feed = store, feed
        self._lock = threading.Lock()
        self._runs: dict[str, RunView] = {}
        self._loop: OwnLoop | None = None
        self._answer: Callable[[bool], object] = lambda _: None
        self._actions = Actions()
        self._closed = False
        self.others = OtherRuns()
        self.live = LiveView(lambda: self.site, lambda: self.busy)

    @property
    def busy(self) -> bool:
        return self.run is not None and self.run.status == "running"

    @property
    def elsewhere(self) -> list[LiveRun]:
        """The runs of other processes that STOP would stop."""
        return [run for run in self._within_reach(self.others.live) if not run.ours]

    @property
    def state(self) -> str:
        """For the bar: that of the console's run, unless there is more to tell of another."""
        if not self.busy:
            if runs := self.elsewhere:
                return "stopping" if all(run.stopping for run in runs) else "elsewhere"
            if self.others.interrupted:
                return "interrupted"
        return self.run.state if self.run else ""

    def plan(self, kind: str, fields: Mapping[str, Any]) -> Order:
        """Touches no machine. Raises InputError: a FieldError where a field is to blame."""
        check_name(job := make_job(kind, fields))
        try:
            rig = self.site.rig_for(job)
        except FieldError as error:
            # A rig file's keys are no fields of the form.
            raise (InputError(str(error)) if error.source else error) from None
        return make_order(kind, job, rig)

    def start(self, key: str, order: Order) -> RunView:
        """Connects, checks, and asks before the first move. A key used before gives that run again."""
        with self._lock:
            if known := self._runs.get(key):
                if (known.order.kind, known.order.job) != (order.kind, order.job):
                    raise Conflict("That key was used for another job. Give each run a key of its own.")
                return known
            if self._closed:
                raise Conflict("The console is ending. Nothing was moved.")
            if self.busy:
                raise Conflict("Another run is using the machine. Let it end, or stop it.")
            run = RunView(key, order)
            self._runs = dict([*self._runs.items(), (key, run)][-_KEYS_KEPT:])
            self._actions = Actions()
            work = partial(self._work, run, self._actions)
            self._loop = OwnLoop("machine", work, partial(self._ended, run), self.site.runner_for(order.job))
            self.run = run
            self._loop.start()
        return run

    def answer(self, question: str, yes: bool) -> None:
        with self._lock:
            run, loop = self.run, self._loop
            if not (run and loop and run.question and run.question.id == question) or run.stopping:
                raise Conflict("That question is no longer open.")
            run.question = None
            loop.call(partial(self._answer, yes))

    def act(self, run: RunView, action: Callable[[Actions], object]) -> None:
        """Tell a guided capture something, unless it has ended."""
        with self._lock:
            if run is self.run and self._loop and self.busy:
                self._loop.call(partial(action, self._actions))

    def stop(self) -> bool:
        """Whether there was a run to stop: the console's own, a proof, or one in a terminal."""
        stopping, failures = self.stop_own(), []
        for run in self._within_reach(live_runs()):
            try:
                run.stop()
                stopping = True
            except OSError as error:
                failures += [] if run.ours and stopping else [error]
        if failures:
            raise StoreError(
                f"The stop could not be passed on to another run ({failures[0].strerror}). "
                "Press Ctrl-C in its terminal, or use the machine's own stop."
            )
        return stopping

    def _within_reach(self, runs: list[LiveRun]) -> list[LiveRun]:
        """This console's own, and those of other processes on its machine."""
        machine = None
        if not all(run.ours for run in runs):
            try:
                machine = (rig := self.site.rig_for(None)) and address_of(rig.machine.url)
            except EXPLAINED:
                # With a broken rig file, any of them may be on this machine.
                return runs
        return [run for run in runs if run.ours or (machine and may_be_one_machine(run.machine, machine))]

    def stop_own(self) -> bool:
        with self._lock:
            if not (self.run and self._loop and self.busy):
                return False
            self.run.stopping = True
            self._loop.cancel()
        return True

    def close(self) -> None:
        """Returns once the machine is stopped and the record closed."""
        self._closed = True
        self.stop_own()
        if self._loop:
            self._loop.join()
        self.others.close()
        self.live.close()

    async def _work(self, run: RunView, actions: Actions) -> None:
        async def ask(text: str) -> bool:
            return await self._ask(run, Question(text, first=False))

        with _no_full_collections(), Store(self._store) as store:
            operator = Operator(partial(self._hear, run), partial(self._confirm, run), ask, actions)
            await self.site.run(run.order, store, operator)

    async def _confirm(self, run: RunView, text: str) -> bool:
        try:
            async with asyncio.timeout(CONFIRM_WITHIN_S):
                run.confirmed = await self._ask(run, Question(text, first=True))
        except TimeoutError:
            raise Declined("Nobody confirmed the plan in time. Nothing was moved.") from None
        if run.confirmed and run.order.kind in PROCEDURES:
            # The stylus has been seated anew, so where it was is no news any more. A simulator's says nothing of it.
            settled = [each for each in self.others.interrupted if each.simulated == run.order.simulated]
            self.others.dismiss([each for each in settled if each.closed])
        return run.confirmed

    async def _ask(self, run: RunView, question: Question) -> bool:
        answers: asyncio.Queue[bool] = asyncio.Queue()
        with self._lock:
            self._answer, run.question = answers.put_nowait, question
        self._feed.publish("run", lambda: asdict(run.report()))
        try:
            return await answers.get()
        finally:
            run.question = None

    def _hear(self, run: RunView, event: object) -> None:
        run(event)
        if isinstance(event, Live | Readout):
            self._feed.publish("reading", lambda: {"id": run.record} | asdict(position_of(event)))
        elif isinstance(event, StepBegan | Estimated | Progress | Progressed):
            self._feed.publish("run", lambda: asdict(run.report()))

    def _ended(self, run: RunView, error: BaseException | None) -> None:
        by_a_person = isinstance(error, asyncio.CancelledError | Declined | Stopped)
        cause = explain(error) if error and not by_a_person else ""
        if run.ended:
            run.message = run.ended.message
            run.status = run.ended.status
        else:
            run.message = cause or "The run was interrupted. Nothing was moved."
            run.status = "aborted" if by_a_person else "error"
        self._feed.publish("run", lambda: asdict(run.report()))
