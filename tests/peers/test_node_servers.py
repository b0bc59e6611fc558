"""The shipped profiles and whole captures, against servers that we did not write."""

import asyncio
import json
import os
import re
import signal
import time
import tomllib
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from leadzero.controller.config.profiles import Choices, machine_files
from leadzero.controller.config.rig.rig import load_rig
from leadzero.drivers.errors import MachineFault
from leadzero.drivers.protocols import HANDSHAKE_SIGNALS
from leadzero.simulators.bench import Bench
from leadzero.simulators.indicators import serve_tcp
from leadzero.simulators.setup import Setup
from tests.machine_rigs import (
    LIMITS,
    PATIENT,
    Box,
    check_machine,
    command,
    edit,
    open_signals,
    section_of,
    until,
)

HERE = Path(__file__).parent
MODULES = HERE.parents[1] / ".peers" / "node" / "node_modules"
GEAR = ("--teeth", 65, "--module", 5, "--face-z", 240, 320, "--yes", "--json")
PASSWORD = "Zahn-rad 65ß"


@pytest.fixture
def node(peer, tmp_path):
    @asynccontextmanager
    async def serve(package, script, mailbox, **options):
        """Gives what the server has said of itself: its port, and its count of sessions."""
        peer(package, (MODULES / package).is_dir())
        private = dict.fromkeys(("HOME", "XDG_CONFIG_HOME"), str(tmp_path))
        process = await asyncio.create_subprocess_exec(
            *(peer("node"), HERE / script, json.dumps(options)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | private | {"NODE_PATH": str(MODULES)},
        )
        said = {}

        async def listen():
            async for line in process.stdout:
                message = json.loads(line[1:]) if line.startswith(b"@") else {}
                if "write" in message:
                    mailbox.write(message["write"], message["value"])
                else:
                    said.update(message)

        async def publish():
            sent = None
            while True:
                if (values := mailbox.read()) != sent:
                    process.stdin.write(json.dumps(sent := values).encode() + b"\n")
                await asyncio.sleep(0.005)

        tasks = asyncio.create_task(listen()), asyncio.create_task(publish())
        try:
            await until(lambda: "port" in said or process.returncode is not None, 200)
            yield said
        finally:
            tasks[1].cancel()
            process.stdin.close()
            await process.wait()
            await asyncio.wait(tasks)

    return serve


def bench_at_speed():
    return Bench(Setup(), time.monotonic, speed=20)


def assert_measured(result, bench):
    assert result["hand"] == "left"
    assert result["helix_angle_deg"] == pytest.approx(13, abs=0.0015)
    assert len(result["flanks"]) >= 3
    assert bench.crash is None
    assert bench.grinder.state == 1


def rig_from(profile, path, url, port="COM3", **choices):
    path.write_text(machine_files(profile, Choices(url, port=port, **choices))["rig.toml"], "utf-8")
    edit(path, "indicator", poll_interval=0.005, timeout=10)
    return edit(path, "machine", **PATIENT)


def opcua_options(tmp_path, *policies):
    return {"folder": str(tmp_path), "user": "leadzero", "password": PASSWORD, "policies": policies}


async def introduce(rig, server):
    """Each side comes to trust the other, as the messages say."""
    [stranger] = (await check_machine(load_rig(rig).machine)).faults
    assert "not trusted yet" in stranger
    edit(rig, "machine", server_certificate=re.search(r'server_certificate = "(\w+)"', stranger)[1])
    [refused] = (await check_machine(load_rig(rig).machine)).faults
    assert "does not trust this PC's certificate" in refused
    os.kill(server["pid"], signal.SIGUSR2)
    await until(lambda: "trusted" in server)
    assert not (await check_machine(load_rig(rig).machine)).faults


async def test_capture_over_node_opcua_encrypted_with_a_login(node, tmp_path, monkeypatch):
    monkeypatch.setenv("LEADZERO_PASSWORD", PASSWORD)
    bench, options = bench_at_speed(), opcua_options(tmp_path, "Basic256Sha256")
    async with (
        node("node-opcua", "opcua_server.js", bench.grinder, **options) as server,
        serve_tcp(bench.indicator) as port,
    ):
        url = f"opc.tcp://127.0.0.1:{server['port']}"
        rig = rig_from("sinumerik", tmp_path / "rig.toml", url, port, z_limits=(225, 335))
        await introduce(rig, server)
        assert bench.grinder.writes == 0

        ended = await command("capture", "--config", rig, *GEAR)
        assert_measured(ended.json, bench)
        await until(lambda: server["sessions"] == 0)
        kept = b"".join(path.read_bytes() for path in tmp_path.glob("records.sqlite*"))
        assert url.encode() in kept
        assert b"Zahn-rad" not in kept + (ended.stdout + ended.stderr).encode()

        monkeypatch.setenv("LEADZERO_PASSWORD", "wrong")
        [refused] = (await check_machine(load_rig(rig).machine)).faults
        assert "refused the login of user leadzero" in refused
        clear = section_of({"url": url, "signals": tomllib.loads(rig.read_text())["machine"]["signals"]})
        [refused] = (await check_machine(clear)).faults
        assert "only secured connections" in refused


async def test_opc_40502_paths_and_a_plcs_own_types(node, tmp_path, monkeypatch):
    monkeypatch.setenv("LEADZERO_PASSWORD", PASSWORD)
    box, options = Box(), opcua_options(tmp_path, "Aes256_Sha256_RsaPss", "Basic256Sha256")
    async with node("node-opcua", "opcua_server.js", box, **options) as server:
        rig = rig_from("opc40502", tmp_path / "rig.toml", f"opc.tcp://127.0.0.1:{server['port']}")
        await introduce(rig, server)
        assert (await check_machine(load_rig(rig).machine)).values == {"c": 357.329, "z": 312.825}

        table = tomllib.loads(rig.read_text())["machine"]
        axes = "CncInterface/CncAxisList"
        wrong = {"c": {"path": f"{axes}/C/PosDirect"}, "z": {"path": f"{axes}/Z1/PosDirect/ActPos"}}
        missing, structure = (await check_machine(section_of(table, signals=wrong))).faults
        assert "has no Z1" in missing and "C, Z" in missing
        assert "a structure" in structure and "ActPos" in structure

        plc = {name: {"node": f"nsu=urn:plc;s={name}"} for name in ("c", "z", *HANDSHAKE_SIGNALS)}
        assert "too coarse" in (await check_machine(section_of(table, signals=plc))).faults[0]
        for name, scale in {"c": 0.001, "target_c": 0.001, "move_time": 0.01}.items():
            plc[name]["scale"] = scale
        async with open_signals(section_of(table, signals=plc)) as signals:
            assert await signals.read(["c", "z"]) == pytest.approx({"c": 357.329, "z": 312.825}, abs=2e-5)
            with pytest.raises(MachineFault, match="does not fit its uint16"):
                await signals.write({"target_c": 5, "move_time": 700})
            await signals.write({"target_z": 250.5, "move_time": 0.101, "heartbeat": 257, "request": 32767})
            await signals.write({"stop": 1})
        await until(lambda: box.values["stop"])
    written = [box.values[name] for name in ("target_c", "target_z", "move_time", "heartbeat", "request")]
    assert written == [0, 250.5, 0.11, 1, 32767]


async def test_capture_over_modbus_serial_with_the_plc_profile(node, tmp_path):
    bench = bench_at_speed()
    shipped = tomllib.loads(machine_files("plc", Choices(z_limits=(225, 335)))["rig.toml"])["machine"]
    async with (
        node("modbus-serial", "modbus_server.js", bench.grinder, **shipped) as server,
        serve_tcp(bench.indicator) as port,
    ):
        url = f"modbus://127.0.0.1:{server['port']}"
        rig = rig_from("plc", tmp_path / "rig.toml", url, port, z_limits=(225, 335))
        assert_measured((await command("capture", "--config", rig, *GEAR)).json, bench)


@pytest.mark.parametrize("byte_order", ["ABCD", "CDAB", "BADC", "DCBA"])
async def test_floats_at_scattered_addresses_in_each_byte_order(node, byte_order):
    bench = bench_at_speed()
    floats = ("c", "z", "target_c", "target_z", "move_time")
    signals = {
        name: {"address": 90 - 7 * n, "type": "float32" if name in floats else "uint16", "scale": 1}
        for n, name in enumerate(("c", "z", *HANDSHAKE_SIGNALS))
    }
    table = {"byte_order": byte_order, "signals": signals}
    async with node("modbus-serial", "modbus_server.js", bench.grinder, **table) as server:
        table |= {"url": f"modbus://127.0.0.1:{server['port']}"} | LIMITS | PATIENT
        signals["z"]["table"] = "input"
        async with open_signals(section_of(table)) as opened:
            assert await opened.read(["c", "z"]) == pytest.approx({"c": 357.329, "z": 312.825}, abs=2e-5)
            await opened.write({"target_c": 357.34, "target_z": 312.8, "move_time": 0.7, "request": 9})
            await until(lambda: bench.grinder.read()["done"] == 9)
    assert [bench.grinder.read()[name] for name in ("c", "z")] == [357.34, 312.8]
    assert 0.7 <= bench.grinder.move_seconds < 0.700001
