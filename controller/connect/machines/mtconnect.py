"""A machine that an MTConnect agent reports on: which of its data items are C and Z, and `check` for it."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import NoReturn

from leadzero.controller.config.quantities import shown
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.check import MachineFindings, judge_positions
from leadzero.controller.connect.machines.proving import Nudge, Proof
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import InputError
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.mtconnect.agent import Agent, HttpAgent
from leadzero.drivers.machines.mtconnect.axes import AgentAxes
from leadzero.drivers.machines.mtconnect.documents import Item
from leadzero.drivers.protocols import Axes

_SEE_THE_LIST = "`leadzero check` lists the items."
# A stamp changes only when its axis moves, and a machine may have stood for a holiday.
_STALE_DAYS = 30
_READ_ONLY = "MTConnect can only be read. Use a guided capture."


def open_agent(section: MachineSection) -> AbstractAsyncContextManager[Agent]:
    at = section.endpoint
    return HttpAgent(at.host, at.port, at.path, section.timeout)


@dataclass(frozen=True)
class MTConnectKind:
    agent: Callable[[MachineSection], AbstractAsyncContextManager[Agent]] = open_agent

    @asynccontextmanager
    async def to_read(self, section: MachineSection, traffic: Traffic) -> AsyncIterator[Axes]:
        async with self.agent(section) as agent:
            axes = AgentAxes(agent, partial(choose_items, section), section.position_delay)
            await axes.open()
            yield traffic.axes(axes, section)

    def to_move(self, section: MachineSection, traffic: Traffic) -> NoReturn:
        raise InputError(_READ_ONLY)

    async def prove(self, section: MachineSection, proof: Proof, nudge: Nudge, traffic: Traffic) -> str:
        raise InputError(_READ_ONLY)

    async def check(
        self, section: MachineSection, screen: Mapping[str, float], traffic: Traffic
    ) -> MachineFindings:
        found = MachineFindings()
        async with self.agent(section) as agent:
            axes = AgentAxes(agent, partial(choose_items, section), section.position_delay)
            try:
                await axes.open()
                position = await traffic.axes(axes, section).position()
                found.values = {"c": position.c_deg, "z": position.z_mm}
            except InputError as error:
                found.mistakes.append(str(error))
            except MachineFault as fault:
                found.faults.append(str(fault))
        _describe(section, axes, found)
        judge_positions(section, found, screen)
        return found


def choose_items(section: MachineSection, items: Sequence[Item]) -> tuple[Item, Item]:
    """Those that the rig file names, or else the one best item of each axis in `axes`."""
    if not items:
        raise InputError(
            "The agent has no data item for an axis's position. Have the machine's builder add a POSITION "
            "and an ANGLE item, or type the positions with --typed."
        )
    c, z = (_choose(section, axis, items) for axis in ("c", "z"))
    if c.device != z.device:
        raise InputError(
            f"{shown(c.id)} and {shown(z.id)} belong to two machines, {shown(c.device)} and {shown(z.device)}. "
            f"Name two items of one. {_SEE_THE_LIST}"
        )
    return c, z


def _choose(section: MachineSection, axis: str, items: Sequence[Item]) -> Item:
    signal = section.named_signals().get(axis)
    if signal:
        fitting = [i for i in items if i.id == signal.item] or [i for i in items if i.name == signal.item]
        wanted = f"called {shown(signal.item)}"
    else:
        letter = getattr(section.axes, axis)
        fitting, wanted = _best_for(letter, axis == "c", items), f"for the axis {letter}"
    if len(fitting) != 1:
        raise InputError(
            f"The agent has {len(fitting) or 'no'} position items {wanted}. Under [machine.signals], name "
            f'both by their ids, as in {axis} = {{ item = "ID" }}. {_SEE_THE_LIST}'
        )
    item = fitting[0]
    if item.rotary != (axis == "c") or item.scale is None:
        kind = "an angle" if axis == "c" else "a length"
        raise InputError(
            f"{shown(item.id)} is in {shown(item.units)}, and {axis} must be {kind}. {_SEE_THE_LIST}"
        )
    if item.sub_type not in ("ACTUAL", "COMMANDED", ""):
        raise InputError(
            f"{shown(item.id)} is a {shown(item.sub_type)} position, not where the axis stands. "
            f"Name an ACTUAL one. {_SEE_THE_LIST}"
        )
    # An agent that says INCH is not converted a second time for unit = "inch".
    extra = (signal.scale if signal else 1.0) if item.units == "INCH" else section.scale(axis)
    return replace(item, scale=item.scale * extra)


def _best_for(letter: str, rotary: bool, items: Sequence[Item]) -> list[Item]:
    def rank(item: Item) -> tuple[int, bool]:
        return ("ACTUAL", "", "COMMANDED").index(item.sub_type), item.in_work_coordinates

    # Z1 is a usual name for Z. But where there is also a Z2, nothing says which of them is meant.
    named = [
        item
        for item in items
        if item.rotary == rotary
        and item.sub_type in ("ACTUAL", "COMMANDED", "")
        and letter in (item.axis.upper(), item.axis.upper().rstrip("0123456789"), item.native_axis.upper())
    ]
    if len({(item.device, item.axis) for item in named}) > 1:
        return named
    return [item for item in named if rank(item) == min(map(rank, named))]


def _describe(section: MachineSection, axes: AgentAxes, found: MachineFindings) -> None:
    used = dict(zip((item.id for item in axes.chosen), ("c", "z"), strict=False))
    found.items = [
        {
            "id": item.id,
            "name": item.name,
            "device": item.device,
            "axis": item.axis,
            "sub_type": item.sub_type,
            "coordinates": item.coordinates,
            "units": item.units,
            "value": axes.current.values.get(item.id),
            "used_as": used.get(item.id),
        }
        for item in axes.items
    ]
    stamps = [stamp for item in axes.chosen if (stamp := axes.current.changed_at(item))]
    if found.values and stamps and (datetime.now(UTC) - max(stamps)).days >= _STALE_DAYS:
        found.faults.append(
            f"The agent's positions last changed on {max(stamps):%Y-%m-%d}, so they may not be those of today. "
            "Move both axes a little, and check again. If the values follow but this date stays old, set the "
            "control's clock. If they do not follow, restart its MTConnect adapter."
        )
    for item in axes.chosen:
        if item.rotary and item.units == "MILLIMETER":
            found.warnings.append(
                f"{shown(item.id)} is labelled MILLIMETER, and is taken as degrees. "
                "Compare it with the machine's screen, with --screen-c."
            )
        if item.sub_type == "COMMANDED":
            found.warnings.append(
                f"{shown(item.id)} is the commanded position, which may not follow a handwheel. "
                "See with --watch that it does, or name an ACTUAL item."
            )
        if item.in_work_coordinates:
            found.warnings.append(
                f"{shown(item.id)} is in work coordinates. Give the face in those too, and change no work "
                "offset or tool during a capture."
            )
    if found.values:
        found.notes.append(
            f"Positions are taken to come up to {section.position_delay:g} s late. If --watch shows them "
            "later than that, raise position_delay."
        )
