"""On a mill whose table is A and lies along X, nothing that the operator reads says C or Z."""

import ast
import asyncio
import re
from pathlib import Path

import pytest

import leadzero.controller.measure
import leadzero.controller.solvers.lead
from leadzero.controller.connect.simulated import (
    BenchDevices,
    job_for,
    memory_rig,
    run_trial,
    run_with_operator,
)
from leadzero.controller.measure.documents import run_document
from leadzero.controller.measure.guided.events import Guide, Noted
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order, result_blocks, solve_again
from leadzero.controller.measure.results import to_json
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup, Wear
from leadzero.simulators.virtual_time import run_on_virtual_time

MILL = {"axes": {"c": "A", "z": "X"}}
WORN = Setup(face_z=(288.0, 318.0), wear=Wear(294, 312, 0.02, 0.02))
USUAL = re.compile(r".{0,30}(?<![-°\w{])[CZ]\b.{0,30}")


@pytest.mark.parametrize(
    ("kind", "job"),
    [
        ("capture", {"flanks": 3}),
        ("trace", {"flanks": 3}),
        ("runout", {}),
        *(("guided", {"mode": mode, "flanks": 2}) for mode in ("live", "dial", "typed")),
    ],
)
def test_plans_events_and_documents_use_the_machine_s_letters(kind, job):
    setup, events = Setup(surface="journal") if kind == "runout" else WORN, []

    async def run(store):
        bench = Bench(setup, asyncio.get_running_loop().time)
        rig, operator = memory_rig(bench, machine=MILL), Operator(events.append)
        order = make_order(kind, job_for(setup, kind, **job), rig)
        if kind == "guided":
            return order, await run_with_operator(bench, order, store, operator)
        return order, await order.run(BenchDevices(bench, rig), store, operator)

    with Store(":memory:") as store:
        order, result = run_on_virtual_time(run(store))
        again = solve_again(store, result.id)
        documents = [run_document(get_run(store, result.id), inch) for inch in (False, True)]
    said = [each.text for each in events if isinstance(each, Guide | Noted)]
    blocks = [result_blocks(kind, each, False) for each in (result, again)]
    shown = repr([order.plan, said, documents, blocks])
    assert USUAL.findall(shown) == []
    assert re.search(r"\bA \d", shown) and re.search(r"\bX\b", shown)
    assert "{C}" not in shown and "{Z}" not in shown
    assert to_json(result)["axes"] == to_json(again)["axes"] == MILL["axes"]


def test_a_stop_says_where_the_stylus_is_in_the_machine_s_letters():
    stopped = run_trial(Setup(), fault="interrupt", after_move=5, machine=MILL).error
    assert re.search(r"is at A [\d.]+°, X [\d.]+ mm,", stopped) and "before you move A or X" in stopped
    assert "before you move C or Z" in run_trial(Setup(), fault="interrupt", after_move=5).error


@pytest.mark.parametrize("package", [leadzero.controller.measure, leadzero.controller.solvers.lead])
def test_no_sentence_holds_a_fixed_letter(package):
    """Most sentences are for faults, which no single run shows."""
    found = []
    for path in Path(package.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        found += [(path.name, text) for text in texts if " " in str(text) and USUAL.search(str(text))]
    assert found == []
