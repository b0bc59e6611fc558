"""Chooses the indicator's driver from the [indicator] table."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.giving_way import claimed, port_key
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import InputError
from leadzero.drivers.indicators.driver import Channel, GaugeLine
from leadzero.drivers.indicators.families import Family
from leadzero.drivers.indicators.serial_link import open_link
from leadzero.drivers.protocols import Indicator, Link


@asynccontextmanager
async def open_indicator(
    section: IndicatorSection, traffic: Traffic | None = None
) -> AsyncIterator[Indicator]:
    async with open_indicators([section], traffic) as (indicator,):
        yield indicator


@asynccontextmanager
async def open_indicators(
    sections: Sequence[IndicatorSection], traffic: Traffic | None = None
) -> AsyncIterator[list[Indicator]]:
    """One indicator for each section, in order. Those with the same `port` share it."""
    ports = {s.port: [other for other in sections if other.port == s.port] for s in sections}
    families = {port: shared_family(group) for port, group in ports.items()}
    async with AsyncExitStack() as stack:
        opened = {}
        for port, group in ports.items():
            await stack.enter_async_context(claimed(port_key(port)))
            link = await stack.enter_async_context(open_link(port, families[port].line))
            opened[port] = iter(await stack.enter_async_context(indicators_on(link, group, traffic)))
        yield [next(opened[section.port]) for section in sections]


@asynccontextmanager
async def indicator_on(
    link: Link, section: IndicatorSection, traffic: Traffic | None = None
) -> AsyncIterator[Indicator]:
    async with indicators_on(link, [section], traffic) as (indicator,):
        yield indicator


@asynccontextmanager
async def indicators_on(
    link: Link, sections: Sequence[IndicatorSection], traffic: Traffic | None = None
) -> AsyncIterator[list[Indicator]]:
    """The channels of one multiplexer."""
    tap = traffic.link(link, sections) if traffic and traffic.active else None
    async with GaugeLine(tap or link, shared_family(sections), sections[0].port) as line:
        gauges: list[Indicator] = [line.gauge(_channel(section)) for section in sections]
        yield [tap.gauge(gauge, index) for index, gauge in enumerate(gauges)] if tap else gauges


def shared_family(sections: Sequence[IndicatorSection]) -> Family:
    """The family of the gauges on one port. Raises InputError unless they can share it."""
    if any(section.mechanical for section in sections):
        raise InputError(
            'A mechanical dial (protocol = "dial") cannot be read by the PC, so it is for guided capture. '
            "Name a digital indicator under [indicator]."
        )
    port, family = sections[0].port, sections[0].family()
    kinds = [(s.protocol, s.dialect, s.counts_per_mm, s.family().line) for s in sections]
    if any(kind != kinds[0] for kind in kinds):
        raise InputError(f"The gauges on {port} differ in protocol or line settings. Give them the same.")
    first = family.channels[0] if family.channels else None
    if len({first if s.channel is None else s.channel for s in sections}) < len(sections):
        raise InputError(
            f"Two gauges on {port} are on the same channel. Give each its own `channel` or port."
        )
    return family


def _channel(section: IndicatorSection) -> Channel:
    return Channel(
        number=section.channel,
        unit=section.unit,
        resolution_mm=section.resolution,
        poll_interval=section.poll_interval,
        reply_timeout=section.timeout,
        push=section.push,
    )
