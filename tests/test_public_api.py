import asyncio
import importlib
import re
import time
from dataclasses import fields
from pathlib import Path

import pytest
import tomlkit

import leadzero
from leadzero.controller.connect.simulated import on_the_wire
from leadzero.simulators.bench import Bench

ROOT = Path(__file__).parents[1]
API = (ROOT / "docs" / "api.md").read_text("utf-8")


def test_the_documented_example():
    example = {}
    exec(re.search(r"```python\n(.*?)```", API, re.DOTALL)[1], example)
    tests = [test for name, test in example.items() if name.startswith("test_")]
    assert len(tests) == 2
    for test in tests:
        test()


@pytest.mark.parametrize("module", ["leadzero", "leadzero.solvers", "leadzero.statistics"])
def test_every_public_name_is_documented(module):
    assert [
        name for name in importlib.import_module(module).__all__ if not re.search(rf"\b{name}\b", API)
    ] == []


def test_every_json_key_and_bench_setting_is_documented():
    result = leadzero.simulate(trace=True).result.json
    assert [key for key in (*result, *result["flanks"][0], *result["trace"]) if f"`{key}`" not in API] == []
    page = (ROOT / "docs" / "simulator.md").read_text("utf-8")
    assert [field.name for field in fields(leadzero.Setup) if f"`{field.name}`" not in page] == []


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings], (
                    page.name,
                    anchor,
                )


def test_the_documented_hand_measurement():
    page = (ROOT / "docs" / "capture.md").read_text("utf-8")
    points = [
        (flank, float(z), float(c))
        for flank, z, c in re.findall(r"^(\d),([\d.]+),([\d.]+)$", page, re.MULTILINE)
    ]
    result = leadzero.solve_lead(points, gear={"teeth": 65, "module": 5})
    assert f"{result.helix_angle_deg:.4f}° {result.hand} hand and a lead of {result.lead_mm:.2f} mm" in page


async def test_capture_on_a_rig_file(tmp_path):
    bench = Bench(leadzero.Setup(), time.perf_counter, speed=50)
    events = []
    async with on_the_wire(bench, "modbus") as rig:
        path = tmp_path / "rig.toml"
        await asyncio.to_thread(
            path.write_text, tomlkit.dumps(rig.model_dump(exclude_unset=True, exclude_none=True))
        )
        result = await leadzero.capture(
            path, gear={"teeth": 65, "module": 5}, face_z=(240, 320), stations=3, on_event=events.append
        )
    assert (result.id, result.hand, len(result.flanks), bench.crash) == (1, "left", 6, None)
    assert result.helix_angle_deg == pytest.approx(13, abs=0.002)
    assert any(isinstance(event, leadzero.Live) for event in events)


def test_an_unknown_option_suggests_the_near_one():
    with pytest.raises(leadzero.InputError, match="Did you mean stations"):
        leadzero.simulate(station=5)
