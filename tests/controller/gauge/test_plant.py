"""Stations, a real Mosquitto and the collector."""

import json
from types import SimpleNamespace

import pytest
import tomlkit

from leadzero.controller.plant.collector import Gap, Tally, file_messages
from leadzero.controller.plant.messages import entry_payload, topic
from leadzero.controller.records.gauge_outbox import entries_after, list_set_aside
from leadzero.controller.records.gauge_results import ResultFilter, find_results, list_batches, void_result
from leadzero.controller.records.gauge_stations import overview
from leadzero.controller.records.store import Store
from tests.gauge_rigs import Mosquitto, Running, make_job, master, record, until, write_files

NAME = "cell 1/#+ü"
TYPED = {"station": {"name": NAME}, "indicator": {"protocol": "dial", "port": None, "poll_interval": None}}


@pytest.fixture
def plant(tmp_path):
    with Store(tmp_path / "plant.sqlite") as opened:
        yield opened


def everything(store):
    return sorted(
        (each.as_dict() | {"id": 0} for each in find_results(store, ResultFilter(), limit=9999)), key=str
    )


def message(payload, kind="result", station="g1"):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return SimpleNamespace(topic=topic("leadzero", station, kind), payload=payload, retain=False)


def outbox(store):
    return [json.loads(entry_payload("s", entry)) for entry in entries_after(store, "g1", 0, 99)]


@pytest.mark.parametrize("plain", [False, True], ids=["tls and login", "forgetful"])
def test_every_part_arrives_once_across_a_broker_restart(store, plant, peer, tmp_path, plain):
    master(store, make_job(**TYPED), 0.0)

    def measure(count):
        wanted = len(run.lines) + count
        for number in range(count):
            run.type(f"{number / 1000}")
        until(lambda: len(run.lines) == wanted)

    with Mosquitto(peer("mosquitto"), tmp_path / "broker", plain) as broker:
        files = write_files(tmp_path, **TYPED, broker=broker.table)
        collect = "collect", "--config", broker.file, "--store", plant.path
        with Running("gauge", "run", *files, "--json") as run:
            with Running(*collect) as collector:
                collector.hears("Collecting")
                measure(30)
                broker.stop()
                measure(20)
                run.hears("Results wait in the store")
                broker.start()
                run.type("void dirt")
                until(lambda: [each.voided for each in list_batches(plant)] == [1])
            # The broker takes these while no collector is there, and a forgetful one then loses them.
            measure(10)
            until(lambda: store.query("SELECT sequence FROM gauge_sent")[0][0] == 61)
            broker.stop()
            broker.start()
            with Running(*collect):
                until(lambda: everything(plant) == everything(store))
                assert len(everything(plant)) == 60
                until(lambda: overview(plant)[0].state == "measuring")
                run.process.kill()
                until(lambda: "left the network" in overview(plant)[0].message)
    assert (overview(plant)[0].station, list_set_aside(plant)) == (NAME, [])


def test_a_stopped_station_s_outbox_is_sent_and_wrong_settings_are_explained(
    leadzero, store, plant, peer, tmp_path
):
    record(store, make_job(), [0.001] * 450)
    with Mosquitto(peer("mosquitto"), tmp_path / "broker") as broker:
        wrong = {"refuses the login": {"password": "x"}, "is not trusted": {"ca_file": None}}
        for words, change in wrong.items():
            table = {key: value for key, value in (broker.table | change).items() if value}
            (tmp_path / "wrong.toml").write_text(tomlkit.dumps({"broker": table}))
            outcome = leadzero("collect", "--config", tmp_path / "wrong.toml")
            assert (outcome.code, words in outcome.stderr) == (3, True), outcome.stderr

        config = write_files(tmp_path, broker=broker.table)[:2]
        with Running("collect", *config, "--store", plant.path, "--count", 450, "--json") as collector:
            collector.hears("Collecting")
            assert "450 messages" in leadzero("gauge", "send", *config).stdout
            assert collector.wait() == 0
    assert collector.results[0]["results"] == 450
    assert everything(plant) == everything(store)
    assert leadzero("gauge", "send", *config).code == 3
    assert leadzero("collect", "setup", tmp_path / "broker").code == 2


def test_repeats_are_ignored_in_any_order_and_gaps_are_found(store, plant):
    record(store, make_job(), [0.001, 0.002])
    first, second = outbox(store)
    void_result(store, 1, "dirt")
    void, tally = outbox(store)[2], Tally()
    gaps = file_messages(plant, "leadzero", [message(first), message(first), message(void, "void")], tally)
    assert gaps == [Gap("g1", "s", 1, False)]
    assert not file_messages(
        plant, "leadzero", [message(second), message(void, "void"), message(first)], tally
    )
    assert tally == Tally(results=2, voids=1, repeats=3)
    assert everything(plant) == everything(store)


def test_malformed_messages_are_set_aside_and_spoil_no_other(leadzero, store, plant):
    record(store, make_job(), [0.001])
    (good,) = outbox(store)
    changes = [
        *({"m_mm": "67"}, {"m_mm": float("nan")}, {"m_mm": 68.0}, {"verdict": "ok"}, {"id": ""}, {"id": 5}),
        *(
            {"time": "yesterday"},
            {"time": "2026-01-01T00:00"},
            {"time": "0001-01-01T00:00+05:00"},
            {"format": 2},
        ),
        *({"station": "g2"}, {"sequence": 2**70}, {"serial": "\ud800"}, {"each_m_mm": []}, {"low_mm": 99.0}),
    ]
    bad = [message(good | change) for change in changes]
    bad += [message(each) for each in (b"", b"\xff", b"[]", b"[" * 50_000, b"x" * 99_999)]
    bad.append(message({"station": "g1", "state": "fine"}, "status"))
    tally = Tally()
    file_messages(plant, "leadzero", [*bad, message(good | {"new_key": 1}), *bad], tally)
    assert tally == Tally(results=1, set_aside=len(bad))
    assert everything(plant) == everything(store)
    assert "does not follow from M" in leadzero("collect", "set-aside", "--store", plant.path).stdout
