"""What a console finds in its folder, when it lets those files be changed, and the demo beside them."""

import asyncio
import sys
from contextlib import closing

import pytest

from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.config.station import load_station
from leadzero.controller.connect.check import NamedDevices
from leadzero.controller.connect.demo_gauge import PART
from leadzero.controller.connect.giving_way import claimed, giving_way, machine_key
from leadzero.controller.connect.running_simulators import announced, simulator_files
from leadzero.controller.console import device_check
from leadzero.controller.console.folder import NEW
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.proof_order import proof_order
from leadzero.controller.console.shop import open_shop
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.runner import own_station
from leadzero.controller.records.lock import own_machine
from leadzero.controller.records.runs import list_runs
from leadzero.controller.records.store import Store
from tests.console_rigs import JOB, Floor, until

TYPED = '[station]\nname = "{}"\nfactor = 1\ntrigger = "typed"\n'
WITH_PART = TYPED + 'part = "../parts/P30.toml"\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path.resolve() / "shop"
    (folder / "stations").mkdir(parents=True)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def floor(folder):
    with closing(Floor(folder)) as floor:
        (floor.parts / "P30.toml").write_text(PART)
        yield floor


def save_rig(shop, **more):
    path = shop.equipment.rig_path
    opened = shop.folder.open(path)
    shop.equipment.save_rig(shop.machine, f"{opened.text}# new\n", opened.version, load_rig(path), **more)


def save_station(shop, path, text):
    (draft := path.parent.parent / "draft.txt").write_text(text.replace("../", ""))
    file = load_station(draft)
    version = shop.folder.open(path).version if path.exists() else NEW
    shop.equipment.save_station(shop.gauges, shop.store, path, text, version, file)


def test_a_bare_start_finds_the_folders_files_and_survives_broken_ones(floor, folder):
    stations = {
        "a": WITH_PART.format("a").encode(),
        "b": TYPED.format("a").encode(),
        "c": b"[station\n",
        "d": WITH_PART.format("d").replace("P30", "gone").encode(),
        "e": b"\x00\xff\xfe\x01",
        "f": floor.rig.read_bytes(),
    }
    for name, content in stations.items():
        (folder / "stations" / f"{name}.toml").write_bytes(content)
    (folder / "stations" / "g.toml").mkdir()
    floor.rig.write_text("[machine]\n")
    with open_shop((), None, None) as shop:
        assert {name: view.wanted for name, view in shop.gauges.views.items()} == {"a": True, "d": False}
        assert [path.stem for path in shop.equipment.problems] == list("bcdefg")
        assert "machine.url" in shop.equipment.rig()


def test_given_files_are_all_that_a_console_has_unless_its_folder_is_named(floor, folder, tmp_path):
    (folder / "stations" / "a.toml").write_text(TYPED.format("a"))
    with open_shop([floor.station], None, None) as shop:
        assert (list(shop.gauges.views), shop.equipment.rig()) == (["g1"], None)
    with open_shop([floor.station], None, None, folder=folder) as shop:
        assert list(shop.gauges.views) == ["g1", "a"] and shop.equipment.rig().simulated
        assert not shop.equipment.problems
    with pytest.raises(InputError, match="--folder"):
        open_shop((), None, None, folder=folder / "none")

    (elsewhere := tmp_path / "elsewhere").mkdir()
    before = floor.rig.read_bytes()
    with open_shop([floor.rig, floor.station], None, None, folder=elsewhere) as shop:
        for anew in (False, True):
            with pytest.raises(InputError, match="outside"):
                save_rig(shop, anew=anew, password="secret")
        shop.gauges.switch("g1", on=False)
        with pytest.raises(InputError, match="outside"):
            shop.equipment.remove_station(shop.gauges, shop.store, floor.station)
    assert floor.rig.read_bytes() == before and floor.station.exists()
    assert not [*folder.glob("*.old"), *folder.glob("*.password")]


def test_a_rig_file_is_not_changed_under_any_run(floor, folder):
    before, machine = floor.rig.read_bytes(), load_rig(floor.rig).machine

    async def guided_in_a_terminal():
        async with claimed(machine_key(machine)):
            save_rig(shop)

    with open_shop((), None, None) as shop:
        with own_machine(machine), pytest.raises(Conflict, match="nothing was saved"):
            save_rig(shop)
        with pytest.raises(Conflict):
            asyncio.run(guided_in_a_terminal())
        shop.machine.start("one", shop.machine.plan("capture", JOB))
        with pytest.raises(Conflict):
            save_rig(shop)
        with pytest.raises(Conflict):
            shop.start_demo()
        shop.machine.stop()
        until(lambda: not shop.machine.busy)
        assert floor.rig.read_bytes() == before

        save_rig(shop, anew=True, password="sécret")
    assert floor.rig.read_text().endswith("# new\n") and (folder / "rig.toml.old").read_bytes() == before
    assert (folder / "rig.password").read_text("utf-8") == "sécret\n"
    assert sys.platform == "win32" or (folder / "rig.password").stat().st_mode & 0o077 == 0


def test_a_station_is_added_at_once_and_changed_only_at_rest(floor, folder):
    path = folder / "stations" / "a.toml"
    with open_shop((), None, None) as shop:
        save_station(shop, path, WITH_PART.format("a").replace("../parts", f"{folder.as_posix()}/parts"))
        until(lambda: shop.gauges.views["a"].station)
        with pytest.raises(Conflict, match="is running"):
            save_station(shop, path, TYPED.format("b"))
        with pytest.raises(Conflict, match="real stations"):
            shop.start_demo()
        with pytest.raises(InputError, match="Another station"):
            save_station(shop, path.with_name("other.toml"), TYPED.format("a"))
        shop.gauges.switch("a", on=False)
        with own_station(shop.store, "a"), pytest.raises(Conflict, match="terminal"):
            save_station(shop, path, TYPED.format("b"))

        save_station(shop, path, TYPED.format("b"))
        assert list(shop.gauges.views) == ["b"]
        shop.equipment.remove_station(shop.gauges, shop.store, path)
        assert not shop.gauges.views and [each.name for each in path.parent.iterdir()] == ["a.toml.old"]


def test_a_station_that_would_stop_the_others_on_its_port_is_refused(floor, folder):
    wired = floor.station.read_text().replace('part = "part.toml"', "")
    with open_shop((), None, None) as shop:
        save_station(shop, folder / "stations" / "g1.toml", wired)
        with pytest.raises(InputError, match="same channel"):
            save_station(shop, folder / "stations" / "g2.toml", wired.replace('"g1"', '"g2"'))
        assert list(shop.gauges.views) == ["g1"] and not (folder / "stations" / "g2.toml").exists()


def test_the_demo_stands_in_for_the_equipment_and_gives_it_back(floor, folder):
    (folder / "stations" / "a.toml").write_text(TYPED.format("a"))
    with open_shop((), None, None) as shop:
        shop.start_demo()
        assert list(shop.gauges.views) == ["demo"] and not shop.parts.files()
        run = shop.machine.start("one", shop.machine.plan("capture", JOB))
        shop.machine.answer(until(lambda: run.question).id, True)
        until(lambda: run.confirmed and run.record)

        asyncio.run(shop.leave_demo())
        assert (run.status, shop.demo, shop.machine.run) == ("aborted", False, None)
        assert list(shop.gauges.views) == ["a"] and "P30.toml" in shop.parts.files()
        assert shop.machine.site.rig_file == floor.rig and floor.bench.grinder.moves == 0
        with Store(shop.store) as store:
            assert [each.simulated for each in list_runs(store)] == [True]
    with open_shop((), None, None, demo=True) as shop:
        shop.start()
        with pytest.raises(Conflict):
            asyncio.run(shop.leave_demo())
        assert shop.demo and shop.equipment.rig() is None


def test_a_proof_asks_first_holds_the_machine_and_obeys_stop(floor):
    bench = floor.mount(speed=1)

    def asked(key, proof):
        run = shop.machine.start(key, proof_order(load_rig(floor.rig), proof, inch=False))
        until(lambda: run.question or not shop.machine.busy)
        return run

    with open_shop((), None, None) as shop:
        with own_machine(load_rig(floor.rig).machine):
            assert "Another leadzero run" in asked("busy", "move").message
        run = asked("declined", "move")
        assert run.report().question.text.startswith("C will move by 0.02° and Z by -0.050 mm")
        shop.machine.answer(run.question.id, False)
        until(lambda: not shop.machine.busy)
        assert (run.status, bench.grinder.moves) == ("aborted", 0)

        run = asked("stopped", "move")
        shop.machine.answer(run.question.id, True)
        until(lambda: bench.grinder.moves >= 3)
        assert shop.machine.stop()
        until(lambda: not shop.machine.busy)
        assert (run.status, floor.axes()["state"]) == ("aborted", 3) and "stand still" in run.message

        run = asked("not ready", "stop")
        assert run.status == "error" and "state 3" in run.message


def test_live_values_end_by_themselves_once_no_page_asks(floor, monkeypatch):
    rig = load_rig(floor.rig)
    devices = NamedDevices(rig.machine, rig.indicator)
    check = device_check.DeviceCheck(devices, {"z": 100.0})
    assert until(check.live)["z_mm"] == 312.825 and check.found.machine.mistakes
    monkeypatch.setattr(device_check, "_UNSEEN_S", 0.5)
    until(lambda: check.ended)
    assert not (check.live() or check.trouble)
    until(lambda: not floor.bench.indicator.outlets)
    assert asyncio.run(giving_way(devices.keys, lambda: asyncio.sleep(0, "free"), pytest.fail)) == "free"


def test_a_simulator_is_known_only_while_it_runs(floor, tmp_path):
    rig = load_rig(floor.rig)
    with announced([floor.rig]):
        (file,) = simulator_files()
        assert file.devices == set(NamedDevices(rig.machine, rig.indicator).keys)
        notes = {path: path.read_bytes() for path in (tmp_path / "home").rglob("*.jsonl")}
    assert not simulator_files()
    for path, left_by_a_kill in notes.items():
        path.write_bytes(left_by_a_kill)
    assert notes and not simulator_files()


def test_a_stopped_station_stays_stopped_after_the_demo_and_no_old_file_is_overwritten(floor, folder):
    with open_shop((floor.station,), None, None) as shop:
        shop.gauges.switch("g1", on=False)
        shop.start_demo()
        asyncio.run(shop.leave_demo())
        assert not shop.gauges.views["g1"].wanted
    with open_shop((), None, None) as shop:
        for name in "ab":
            save_station(shop, path := folder / "stations" / "a.toml", TYPED.format(name))
            shop.equipment.remove_station(shop.gauges, shop.store, path)
    assert [each.read_text() for each in sorted(path.parent.iterdir())] == [TYPED.format(n) for n in "ab"]
