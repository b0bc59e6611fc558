import asyncio
import math
from contextlib import asynccontextmanager, nullcontext, suppress
from datetime import UTC, datetime, timedelta

import pytest

from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.machines.mtconnect import MTConnectKind
from leadzero.controller.connect.traffic import Traffic
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.machines.mtconnect.documents import current_values
from leadzero.simulators.virtual_time import run_on_virtual_time
from tests.machine_rigs import check_machine


def device(name, z_units="MILLIMETER"):
    return f"""<Device name="{name}" id="{name}"><Configuration><CoordinateSystems>
    <CoordinateSystem id="w" type="OBJECT"/></CoordinateSystems></Configuration><Components><Axes><Components>
    <Linear name="Z1"><DataItems>
      <DataItem id="{name}zw" type="POSITION" subType="ACTUAL" units="{z_units}" coordinateSystemIdRef="w"/>
      <DataItem id="{name}zc" type="POSITION" subType="COMMANDED" units="{z_units}"/>
      <DataItem id="{name}zt" type="POSITION" subType="TARGET" units="{z_units}"/>
      <DataItem id="{name}z" name="Zact" type="POSITION" subType="ACTUAL" units="{z_units}" nativeUnits="INCH"/>
      <DataItem id="{name}travel" type="POSITION" category="CONDITION"/>
      <DataItem id="{name}load" type="LOAD" units="PERCENT"/></DataItems></Linear>
    <Rotary name="C"><DataItems><DataItem id="{name}c" type="ANGLE" subType="ACTUAL" units="DEGREE"/></DataItems>
    </Rotary></Components></Axes></Components></Device>"""


class Agent:
    def __init__(self, *devices, space='xmlns="urn:mtconnect.org:MTConnectX:1.3"', prefix=""):
        self.devices, self.space, self.prefix, self.instance = "".join(devices), space, prefix, 7
        self.values = {"ac": "357.329", "az": "12.5", "azw": "2.5", "azc": "12.6", "bc": "1", "bz": "2"}

    async def get(self, request):
        samples = "".join(f'<Position dataItemId="{k}">{v}</Position>' for k, v in self.values.items())
        root, body = ("Devices", self.devices) if request == "probe" else ("Streams", samples)
        tag = f"{self.prefix}MTConnect{root}"
        return f'<{tag} {self.space}><Header instanceId="{self.instance}"/><{root}>{body}</{root}></{tag}>'.encode()


def section(c=None, z=None, url="mtconnect://agent", **keys):
    signals = {"signals": {"c": {"item": c}, "z": {"item": z}}} if c else {}
    return validate({"url": url} | signals | keys, MachineSection, "rig.toml")


def check(agent, *items, **keys):
    kind = MTConnectKind(lambda _: nullcontext(agent))
    return run_on_virtual_time(kind.check(section(*items, **keys), {}, Traffic(None)))


@pytest.mark.parametrize(
    "form", [{}, {"space": ""}, {"space": 'xmlns:m="urn:mtconnect.org:MTConnectX:2.4"', "prefix": "m:"}]
)
def test_the_actual_machine_position_is_chosen_in_any_version(form):
    found = check(Agent(device("a"), **form))
    assert (found.values, found.warnings) == ({"c": 357.329, "z": 12.5}, [])
    used = {item["id"]: item["used_as"] for item in found.items}
    assert used == {"azw": None, "azc": None, "azt": None, "az": "z", "ac": "c"}


@pytest.mark.parametrize("unit", ["mm", "inch"])
def test_inches_are_converted_once(unit):
    assert check(Agent(device("a", "INCH")), unit=unit).values["z"] == 317.5


@pytest.mark.parametrize(
    ("z", "value", "words"), [("azw", 2.5, "work coordinates"), ("azc", 12.6, "commanded")]
)
def test_a_second_best_item_works_with_a_warning(z, value, words):
    found = check(Agent(device("a")), "ac", z)
    assert found.values["z"] == value and words in found.warnings[0]


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ((), "2 position items for the axis C"),
        (("ac", "Zact"), "2 position items called 'Zact'"),
        (("ac", "aload"), "no position items called"),
        (("ac", "bz"), "two machines"),
        (("az", "ac"), "must be an angle"),
        (("ac", "azt"), "not where the axis stands"),
    ],
)
def test_nothing_is_guessed_and_the_items_are_listed_all_the_same(items, words):
    found = check(Agent(device("a"), device("b")), *items)
    assert words in found.mistakes[0] and (found.values, len(found.items)) == ({}, 10)


@pytest.mark.parametrize("text", ["UNAVAILABLE", "", "NaN", "inf", "1 2 3", "1_0"])
def test_no_value_is_a_fault_at_the_start(text):
    agent = Agent(device("a"))
    agent.values["az"] = text
    assert "no value for az" in check(agent).faults[0]


def test_a_gap_is_marked_and_a_long_one_or_other_items_are_a_fault():
    async def run(change, words):
        agent = Agent(device("a"))
        async with MTConnectKind(lambda _: nullcontext(agent)).to_read(section(), Traffic(None)) as axes:
            assert (await axes.rest_position()).lag_s == 1
            agent.instance, agent.values["az"] = 8, "UNAVAILABLE"
            assert (await axes.position()).lag_s == math.inf
            agent.values["az"] = "13"
            assert (await axes.position()).z_mm == 13
            await change(agent)
            with pytest.raises(MachineFault, match=words):
                await axes.position()

    async def stays_away(agent):
        del agent.values["ac"]
        await asyncio.sleep(31)

    async def comes_back_in_inches(agent):
        agent.instance, agent.devices = 9, device("a", "INCH")

    run_on_virtual_time(run(stays_away, "UNAVAILABLE"))
    run_on_virtual_time(run(comes_back_in_inches, "other data items"))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><MTConnectStreams>&c;</MTConnectStreams>',
            "DOCTYPE",
        ),
        ("<a>" * 99 + "</a>" * 99, "deeply nested"),
        ("<html></html>", "but html"),
        ("<MTConnectStreams><Header", "not XML"),
        ('<?xml version="1.0" encoding="nonsense"?><a/>', "not XML"),
        ("<MTConnectError><Errors><Error>No device\x9b x</Error></Errors></MTConnectError>", "No device  x"),
    ],
)
def test_a_bad_document(body, words):
    with pytest.raises(MachineFault, match=words):
        current_values(body.encode())


@asynccontextmanager
async def serving(reply):
    asked = []

    async def talk(reader, writer):
        with suppress(OSError):
            asked.append(path := (await reader.readuntil(b"\r\n\r\n")).split()[1].decode())
            writer.write(await reply(path))
            await writer.drain()
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()

    async with await asyncio.start_server(talk, "127.0.0.1", 0) as server:
        yield f"mtconnect://127.0.0.1:{server.sockets[0].getsockname()[1]}", asked
        await asyncio.sleep(0.02)


@pytest.mark.parametrize("chunked", [False, True])
async def test_an_agent_that_hangs_up_after_each_answer_and_no_proxy(chunked, monkeypatch):
    async def reply(path):
        body = await Agent(device("a")).get(path.rpartition("/")[2])
        head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
        return (
            head + b"%x\r\n%b\r\n0\r\n\r\n" % (len(body), body)
            if chunked
            else b"HTTP/1.0 200 OK\r\n\r\n" + body
        )

    async with serving(reply) as (url, asked), serving(reply) as (proxy, asked_proxy):
        monkeypatch.setenv("http_proxy", proxy.replace("mtconnect", "http"))
        found = await check_machine(section(url=f"{url}/Mill 2/current", timeout=10))
    assert found.values["z"] == 12.5
    assert (asked, asked_proxy) == (["/Mill%202/probe", "/Mill%202/current", "/Mill%202/current"], [])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: b"HTTP/1.1 302 Found\r\nLocation: /elsewhere\r\n\r\n", "does not follow"),
        (
            lambda: b"HTTP/1.1 404 No\r\n\r\n<MTConnectError><Error>No such</Error></MTConnectError>",
            "404 (No such)",
        ),
        (lambda: b"HTTP/1.1 200 OK\r\n\r\n" + b" " * 9_000_000, "larger than 8 MB"),
        (lambda: b"2026-01-01T00:00:00Z|Zact|12.5\n\n", "adapter's"),
    ],
)
async def test_a_bad_answer(answer, words):
    async def reply(_):
        return answer()

    async with serving(reply) as (url, asked):
        found = await check_machine(section(url=url, timeout=10))
    assert words in found.faults[0] and asked == ["/probe"]


def haas(units):
    items = "".join(
        f'<DataItem id="{a.lower()}" name="{a}_Axis_Actual_Position" category="SAMPLE" type="PATH_POSITION" '
        f'subType="ACTUAL" {units}/>'
        for a in "XYZA"
    )
    items += '<DataItem id="path" category="SAMPLE" type="PATH_POSITION" units="MILLIMETER_3D"/>'
    axes = f'<Axes name="Axes"><DataItems>{items}</DataItems></Axes>'
    return f'<Device name="mill"><Components>{axes}</Components></Device>'


@pytest.mark.parametrize("units", ['units="MILLIMETER_3D"', 'units="MILLIMETER"', ""])
def test_an_axis_may_be_a_path_position_with_a_single_figure(units):
    agent = Agent(haas(units))
    agent.values = {"x": "-446.75", "y": "-106.8", "z": "-178.6", "a": "33.5", "path": "1 2 3"}
    found = check(agent, axes={"c": "A", "z": "X"})
    assert (found.values, found.faults, len(found.items)) == ({"c": 33.5, "z": -446.75}, [], 4)


@pytest.mark.parametrize("unit", ["mm", "inch"])
def test_an_angle_that_is_labelled_as_a_length_is_taken_as_degrees_with_a_warning(unit):
    found = check(Agent(device("a").replace("DEGREE", "MILLIMETER")), unit=unit)
    assert found.values["c"] == 357.329 and "taken as degrees" in found.warnings[0]


def test_the_last_positions_of_a_device_that_is_unavailable_are_not_used():
    item = '<DataItems><DataItem id="avail" type="AVAILABILITY"/></DataItems>'
    agent = Agent(device("a").replace("<Configuration>", f"{item}<Configuration>"))
    agent.values["avail"] = "AVAILABLE"
    assert check(agent).values
    agent.values["avail"] = "UNAVAILABLE"
    found = check(agent)
    assert not found.values and "UNAVAILABLE" in found.faults[0]


@pytest.mark.parametrize(("days", "stale"), [(0, False), (20, False), (40, True), (2000, True)])
@pytest.mark.parametrize("zone", ["Z", ""])
def test_positions_that_have_not_changed_for_months_are_a_problem(days, stale, zone):
    stamp = f"{datetime.now(UTC) - timedelta(days):%Y-%m-%dT%H:%M:%S.%f}{zone}"

    class Stamped(Agent):
        async def get(self, request):
            return (await super().get(request)).replace(
                b"<Position ", f'<Position timestamp="{stamp}" '.encode()
            )

    assert [stamp[:10] in fault for fault in check(Stamped(device("a"))).faults] == [True] * stale
