"""What the search finds on a port can be put into the file as it is."""

import asyncio

import pytest

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.indicator_check import check_indicator
from leadzero.simulators.indicators import SimulatedIndicator, serve_rfc2217, serve_tcp


async def reading_after_search(serve, model, **keys):
    async with serve(SimulatedIndicator(model, lambda: 1.25)) as port:
        keys = {"protocol": "mitutoyo", "port": port, "unit": "mm"} | keys
        found = await check_indicator(IndicatorSection(**keys))
        assert found.problems and found.fitting, (model, found)
        found = await check_indicator(IndicatorSection(**keys | found.fitting | {"timeout": 5}))
        return found.reading.value_mm


# pyserial's own RFC 2217 client uses calls that Python has deprecated.
@pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")
async def test_the_settings_that_were_found_read_the_gauge():
    readings = await asyncio.gather(
        reading_after_search(serve_tcp, "starrett", channel=3),
        reading_after_search(serve_rfc2217, "sylvac"),
        reading_after_search(serve_rfc2217, "mitutoyo", serial="2400 8N1"),
    )
    assert readings == [1.25] * 3
