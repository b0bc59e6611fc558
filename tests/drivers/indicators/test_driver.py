"""The driver against the simulated gauges, on virtual time."""

import asyncio
import functools
import math
import random
from contextlib import asynccontextmanager, nullcontext, suppress

import pytest

from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.connect.indicator import indicator_on, indicators_on
from leadzero.controller.errors import InputError
from leadzero.drivers.errors import IndicatorFault, IndicatorOutOfRange, IndicatorSilent, IndicatorUnplugged
from leadzero.simulators.indicators import MODELS, MemoryLink, SimulatedIndicator
from leadzero.simulators.virtual_time import run_on_virtual_time

every_family = pytest.mark.parametrize("protocol", MODELS)


def virtual(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        run_on_virtual_time(test(*args, **kwargs))

    return run


def now():
    return asyncio.get_running_loop().time()


def section(protocol, **keys):
    usual = {"counts_per_mm": 1000} if protocol == "modbus" else {"unit": "mm"}
    return IndicatorSection(protocol=protocol, port="COM1", **usual | keys)


@asynccontextmanager
async def gauge(protocol, sensor=lambda: -1.234, keys=None, **device_keys):
    device = SimulatedIndicator(protocol, sensor, **{"reply_delay": 0.016} | device_keys)
    async with indicator_on(MemoryLink(device), section(protocol, **keys or {})) as indicator:
        yield device, indicator
    assert not device.zeroed


@every_family
@virtual
async def test_every_family_reads(protocol):
    async with gauge(protocol) as (_, indicator):
        for _ in range(3):
            began = now()
            reading = await indicator.read()
            assert (reading.value_mm, reading.resolution_mm) == (-1.234, 0.001)
            assert began <= reading.time <= now()


@pytest.mark.parametrize(
    ("protocol", "requests"),
    [
        ("mitutoyo", [b"1\r"]),
        ("mitutoyo-it007r", [b"1"]),
        ("mitutoyo-dmx16", [b"1\r"]),
        ("mitutoyo-uwave", []),
        ("mitutoyo-idh", [b"GA00\r\n"]),
        ("sylvac", [b"UNI?\r", b"?\r"]),
        ("sylvac-simplex", []),
        ("tesa", [b"?\r"]),
        ("mahr", [b"?\r"]),
        ("starrett", [b"R\r"]),
        ("modbus", [bytes.fromhex("01 03 0000 0002 c40b")]),
        ("digimatic", []),
    ],
)
@virtual
async def test_nothing_but_these_bytes_is_ever_sent(protocol, requests):
    async with gauge(protocol) as (device, indicator):
        sent, receive = [], device.receive
        device.receive = lambda data, time: (sent.append(data), receive(data, time))
        await indicator.read()
        assert sent == requests
        for fault in ("silent", "garbled", "inch"):
            device.clear()
            device.inject(fault)
            with suppress(IndicatorFault):
                await indicator.read()
        assert set(sent) == set(requests)


@pytest.mark.parametrize("protocol", ["mitutoyo-dmx16", "starrett"])
def test_the_simulator_is_zeroed_by_c(protocol):
    device = SimulatedIndicator(protocol, lambda: 1.0)
    device.receive(b"C\r", 0.0)
    assert device.zeroed == 1


@every_family
@virtual
async def test_silence_is_a_fault_and_the_gauge_can_be_read_afterwards(protocol):
    async with gauge(protocol) as (device, indicator):
        await indicator.read()
        await asyncio.sleep(1.1)
        device.inject("silent")
        await asyncio.sleep(0.1)
        began = now()
        with pytest.raises(IndicatorSilent, match=r"COM1 is silent\. \w"):
            await indicator.read()
        assert now() - began < (1.6 if protocol == "mitutoyo-it007r" else 1.25)
        device.clear()
        assert (await indicator.read()).value_mm == -1.234


@every_family
@pytest.mark.parametrize("fault", ["silent", "garbled"])
@pytest.mark.parametrize("seed", range(4))
@virtual
async def test_one_bad_frame_is_ridden_out(protocol, fault, seed):
    async with gauge(protocol, seed=seed) as (device, indicator):
        await indicator.read()
        device.inject(fault, frames=1)
        for _ in range(3):
            assert (await indicator.read()).value_mm == -1.234


@every_family
@virtual
async def test_lasting_garble_is_a_fault_that_shows_the_bytes_harmlessly(protocol):
    async with gauge(protocol) as (device, indicator):
        device.inject("garbled")
        for _ in range(10):
            with pytest.raises(IndicatorFault, match="garbled") as caught:
                await indicator.read()
            assert str(caught.value).isascii() and str(caught.value).isprintable()


@pytest.mark.parametrize("protocol", [name for name in MODELS if name != "modbus"])
@pytest.mark.parametrize("at_first", [True, False])
@virtual
async def test_a_switch_to_inches_is_a_fault_until_it_is_switched_back(protocol, at_first):
    async with gauge(protocol) as (device, indicator):
        if not at_first:
            await indicator.read()
        device.inject("inch")
        with pytest.raises(IndicatorFault, match="inch"):
            await indicator.read()
        device.clear()
        assert (await indicator.read()).value_mm == -1.234


@pytest.mark.parametrize("protocol", [name for name in MODELS if name != "modbus"])
@virtual
async def test_a_gauge_in_inches_reads_in_mm(protocol):
    async with gauge(protocol, lambda: 2.54, {"unit": "in"}, unit="in") as (_, indicator):
        reading = await indicator.read()
        assert (reading.value_mm, reading.resolution_mm) == pytest.approx((2.54, 0.00127))


@virtual
async def test_a_given_resolution_pins_the_decimals():
    async with gauge("mitutoyo", keys={"resolution": 0.00001}, resolution=0.00001) as (_, indicator):
        assert (await indicator.read()).value_mm == -1.234
    # 0.01 mm becomes 0.0005 in, which has as many decimals as a finer gauge in mm.
    async with gauge("mitutoyo", keys={"resolution": 0.01}, resolution=0.01, unit="in") as (_, indicator):
        with pytest.raises(IndicatorFault, match="4 decimals"):
            await indicator.read()


@virtual
async def test_a_sylvac_is_asked_for_its_unit_where_the_decimals_cannot_tell():
    async with gauge("sylvac", resolution=0.01, unit="in") as (_, indicator):
        with pytest.raises(IndicatorFault, match="set to inches, not millimetres"):
            await indicator.read()


HARMLESS = {"space_for_plus", "verdict", "no_unit", "asleep", "echo", "ignores_unit", "refuses_unit"}
HARMLESS |= {"silent_while_moving", "in_pieces"}
MISTAKES = [
    (name, f) for name, model in MODELS.items() for f in (*model.mistakes, *model.habits, "in_pieces")
]


@pytest.mark.parametrize(("protocol", "fault"), MISTAKES)
@virtual
async def test_each_familys_mistakes_give_the_right_value_or_a_fault(protocol, fault):
    async with gauge(protocol, lambda: 0.911) as (device, indicator):
        device.inject(fault)
        for _ in range(3):
            if fault in HARMLESS:
                assert (await indicator.read()).value_mm == 0.911
                continue
            kinds = {"no_data": IndicatorSilent, "out_of_range": IndicatorOutOfRange}
            with pytest.raises(kinds.get(fault, IndicatorFault)) as caught:
                await indicator.read()
            assert caught.value.cause.endswith(".") and caught.value.remedy.endswith(".")
            assert ("normal mode" in caught.value.remedy) == fault.endswith("_mode")


@virtual
async def test_an_idh_is_silent_while_its_spindle_moves():
    async with gauge("mitutoyo-idh", lambda: min(now(), 1.2), resolution=0.0005) as (device, indicator):
        await indicator.read()
        device.inject("silent_while_moving")
        with pytest.raises(IndicatorSilent, match="spindle moves"):
            await indicator.read()
        await asyncio.sleep(1)
        assert (await indicator.read()).value_mm == 1.2


@pytest.mark.parametrize("protocol", ["mitutoyo", "sylvac", "modbus"])
@pytest.mark.parametrize("delay", [0.0, 0.016, 0.3, 0.49, 0.7, 0.95, 1.2, 1.7, 2.6])
@virtual
async def test_no_reading_is_older_than_its_call_however_late_or_often_cancelled(protocol, delay):
    rng, read = random.Random(1), 0
    # The gauge shows the time at which it was asked.
    async with gauge(protocol, now, {"poll_interval": 0.01}, reply_delay=delay) as (_, indicator):
        for _ in range(80):
            began = now()
            with suppress(IndicatorSilent, TimeoutError):
                async with asyncio.timeout(rng.choice([0.005, 0.05, 0.6, 9, 9, 9])):
                    assert (await indicator.read()).value_mm >= began - 0.0005
                    read += 1
            await asyncio.sleep(rng.choice([0, 0, 0.2]))
    assert read >= 30 if delay < 1 else read == 0


@virtual
async def test_old_bytes_are_never_a_reply():
    async with gauge("mitutoyo") as (device, indicator):
        for old in (b"01A+0009.999\r", b"01A+0009.999\r01A+00", b"9.999\r", b"01A+0009.999"):
            device.emit(old)
            await asyncio.sleep(0.2)
            assert (await indicator.read()).value_mm == -1.234


@virtual
async def test_a_frame_that_began_before_the_request_is_not_its_reply():
    async with gauge("mitutoyo", reply_delay=0.0) as (device, indicator):
        device.emit(b"01A+00")
        device.emit(b"09.999\r", 0.03)
        await asyncio.sleep(0.01)
        device.reply_delay = 0.1
        assert (await indicator.read()).value_mm == -1.234


@pytest.mark.parametrize(("protocol", "least"), [("mitutoyo", 0.1), ("mitutoyo-it007r", 1.0)])
@virtual
async def test_requests_keep_their_distance(protocol, least):
    async with gauge(protocol) as (device, indicator):
        first, second = await asyncio.gather(indicator.read(), indicator.read())
        assert second.time - first.time >= least - 1e-9
        assert len(device.requests) == 2


@virtual
async def test_a_slow_display_repeats_itself_and_a_held_one_is_invisible():
    async with gauge("mitutoyo", now, {"poll_interval": 0.025}, update_hz=10) as (device, indicator):
        assert len({(await indicator.read()).value_mm for _ in range(40)}) == 10
        device.inject("held")
        assert len({(await indicator.read()).value_mm for _ in range(40)}) == 1


@virtual
async def test_the_data_button_is_heard_once_while_polling_and_replies_never_are():
    async with gauge("mitutoyo") as (device, indicator):
        presses = []

        async def listen():
            while True:
                presses.append(await indicator.pushed())

        listener, loop = asyncio.create_task(listen()), asyncio.get_running_loop()
        for at in (0.25, 0.505, 0.695):
            loop.call_later(at, device.press_data)
        for number in range(20):
            if number == 12:
                device.inject("late", frames=1)
            await indicator.read()
        listener.cancel()
        assert [press.value_mm for press in presses] == [-1.234] * 3


@virtual
async def test_presses_between_calls_are_kept_in_order_and_a_cancellation_is_told():
    shown = iter([1.0, 2.0, 3.0, 4.0])
    async with gauge("mitutoyo-uwave", shown.__next__, stream_hz=0) as (device, indicator):
        for _ in range(3):
            device.press_data()
        device.inject("cancelled")
        device.press_data()
        assert [(await indicator.pushed()).value_mm for _ in range(3)] == [1, 2, 3]
        with pytest.raises(IndicatorFault, match="cancelled its last"):
            await indicator.pushed()


@virtual
async def test_a_streaming_gauge_need_not_be_asked():
    async with gauge("sylvac", now, {"push": True}, stream_hz=5, reply_delay=0) as (device, indicator):
        await asyncio.sleep(1.05)
        assert (await indicator.read()).value_mm == 1.2
        assert not device.requests


@every_family
@virtual
async def test_unplugging_ends_every_wait_and_stays(protocol):
    async with gauge(protocol, stream_hz=0) as (device, indicator):
        device.inject("silent")
        asyncio.get_running_loop().call_later(0.3, device.inject, "unplugged")
        ended = await asyncio.gather(indicator.read(), indicator.pushed(), return_exceptions=True)
        assert [type(error) for error in ended] == [IndicatorUnplugged] * 2
        assert now() == pytest.approx(0.3)
        device.clear()
        with pytest.raises(IndicatorUnplugged):
            await indicator.read()


@virtual
async def test_a_cancelled_pulse_leaves_dtr_on():
    async with gauge("sylvac-simplex") as (device, indicator):
        levels = []
        device.set_dtr = lambda on, _: levels.append(on)
        with suppress(TimeoutError):
            await asyncio.wait_for(indicator.read(), 0.05)
        assert levels == [False, True]


@virtual
async def test_a_dropped_seventh_digit_is_a_fault():
    async with gauge("digimatic", lambda: 99.999 if now() < 1 else 100.001, resolution=0.0001) as (
        _,
        indicator,
    ):
        assert (await indicator.read()).value_mm == 99.999
        await asyncio.sleep(1.5)
        with pytest.raises(IndicatorFault, match="6 digits"):
            await indicator.read()


@pytest.mark.parametrize("protocol", ["mitutoyo", "mitutoyo-dmx16", "mitutoyo-uwave", "modbus"])
@pytest.mark.parametrize("fault", ["silent", "garbled", "late", "inch", "absent"])
@virtual
async def test_one_channels_fault_does_not_disturb_the_others(protocol, fault):
    sensors = {n: (lambda n=n: n + 0.5) for n in (1, 2, 3) if (n, fault) != (2, "absent")}
    device = SimulatedIndicator(protocol, sensors, reply_delay=0.016)
    if fault != "absent":
        # A receiver's frames come unasked, back to back, so lasting noise on its line is every channel's.
        once = (protocol, fault) == ("mitutoyo-uwave", "garbled")
        device.inject(fault, channel=2, frames=1 if once else math.inf)

    async def poll(indicator):
        seen = set()
        while now() < 20:
            await asyncio.sleep(0.001)
            with suppress(IndicatorFault) if indicator is indicators[1] else nullcontext():
                seen.add((await indicator.read()).value_mm)
        return seen

    sections = [section(protocol, channel=n) for n in (1, 2, 3)]
    async with indicators_on(MemoryLink(device), sections) as indicators:
        first, second, third = await asyncio.gather(*map(poll, indicators))
    assert (first, third) == ({1.5}, {3.5})
    assert second <= {2.5}


@virtual
async def test_a_wrong_channel_is_named():
    async with gauge("mitutoyo-uwave", {5: lambda: 1.0}) as (_, indicator):
        with pytest.raises(IndicatorSilent, match="came from channel 5"):
            await indicator.read()


@pytest.mark.parametrize(
    ("keys", "words"), [({"channel": 1}, "same channel"), ({"channel": 2, "serial": "2400 8N1"}, "differ")]
)
@virtual
async def test_gauges_that_cannot_share_a_port_are_refused(keys, words):
    link = MemoryLink(SimulatedIndicator("mitutoyo", lambda: 0.0))
    with pytest.raises(InputError, match=words):
        async with indicators_on(link, [section("mitutoyo"), section("mitutoyo", **keys)]):
            pass
