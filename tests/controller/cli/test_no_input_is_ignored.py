"""Every option of every solver changes what the operator sees, is refused, or is said not to be used.

The commands and their options come from the command line itself. A new one fails here until it has samples.
"""

import shlex
from importlib.resources import files
from pathlib import Path

import pytest
import typer.main

from leadzero.controller.cli.solve.commands import app
from leadzero.controller.errors import InputError
from leadzero.controller.records.runs import begin_run, end_run
from leadzero.controller.records.store import Store
from leadzero.solvers import GeometryError, cycloidal_flank

COMMANDS = typer.main.get_command(app).commands
GEAR = "--teeth 30 --module 2 --helix-angle 15"
BASES = {
    "lead": "file points.csv --teeth 65 --module 5",
    "span": GEAR,
    "balls": GEAR,
    "chord": GEAR,
    "pressure-angle": f"{GEAR} --span '4=21.5926;5=27.4969'",
    "identify": "--teeth 30 --module 2 --tip 66.1 --helix-angle 15",
    "screw": "file flank.csv --lead 90",
    "spline": "designation 13T-16/32",
    "pair": f"{GEAR} --mate-teeth 70 --centre 104",
    "worm": "--starts 4 --axial-module 3 --diameter 30",
    "helix": "file trace.csv --face-z '0 20' --module 0.5",
    "pitch": "file pitch.csv",
    "tolerances": "--teeth 30 --module 2 --face-width 20 --class 7",
    "change-gears": f"--gears '24 24 28 32 40 44 48 56 64 72 86 100' --machine-lead 10in {GEAR}",
}
# Two values for each option, apart by |, or none for a switch. After them is what else the option needs before it
# can have an effect: other options, of which an empty one is taken away.
ANY_SOLVER = {
    "--teeth": "31|32",
    "--module": "2.01|2.02",
    "--dp": "12.7/16|12.7/17 --module ''",
    "--circular-pitch": "6.28|6.3 --module ''",
    "--transverse-module": "2.07|2.08 --module ''",
    "--pressure-angle": "22.5|25",
    "--helix-angle": "14|16",
    "--hand": "left|right",
    "--shift": "0.1|0.2",
    "--thickness": "3|3.1",
    "--space-width": "3|3.1",
    "--face-width": "20|30",
    "--tip": "66|65.9",
    "--root": "57|56.9",
    "--addendum": "0.8|0.9",
    "--clearance": "0.2|0.3",
    "--internal": "",
    "--part": "a.toml|b.toml --teeth '' --module '' --helix-angle ''",
    "--k": "3|5",
    "--ball": "3.6|3.7",
    "--rollers": "",
    "--thickness-limits": "'3 3.1|3 3.12'",
    "--span-error": "0.001|0.02",
    "--write-part": "c.toml|d.toml",
    "--force": "--write-part a.toml",
    "--draw": "a.svg|b.svg",
    "--batch": "a.csv|b.csv",
    "--out": "c.csv|d.csv --batch a.csv",
    "--encoding": "cp1250|cp1252 --batch a.csv",
    "--capture": "1|2 --helix-angle ''",
    "--store": "a.sqlite|b.sqlite --capture 1 --helix-angle ''",
    "--inch": "",
    "--json": "",
}
SAMPLES = {
    "lead": {
        "file": "fewer.csv|other.csv",
        "--teeth": "64|66",
        "--tip": "343|350 --module ''",
        "--dp": "5|6 --module ''",
        "--c-reversed": "",
        "--trust": "240..300|260..320",
        "--config": "mill.toml|grinder.toml",
        "--worm-ratio": "65|90",
        "--encoding": "cp1252|utf-16",
        "--part": "a.toml|b.toml --teeth '' --module ''",
    },
    "helix": {
        "file": "trace.csv|steeper.csv",
        "--face-z": "'1 20|0 19'",
        "--module": "0.2|0.8",
        "--crowning": "0.002|0.004",
        "--filter": "",
        "--encoding": "cp1252|utf-16",
    },
    "pitch": {
        "file": "pitch.csv|more.csv",
        "--teeth": "13|14",
        "--sector": "3|4",
        "--encoding": "cp1252|utf-16",
    },
    "tolerances": {"--dp": "12|13 --module ''", "--class": "6|8", "--standard": "iso1328-1995|iso1328-2013"},
    "span": {"--measured": "21.5|21.55", "--anvil": "3|4"},
    "balls": {"--measured": "67|67.05 --ball 3.5"},
    "chord": {"--at-diameter": "62|63"},
    "pressure-angle": {"--span": "'3=15.688;4=21.593|3=15.69;4=21.593'"},
    "identify": {
        "--caliper": "--teeth 31 --tip 68.1",
        "--worn-tips": "--tip 65.5 --root 57.1",
        "--tip-helix": "15.5|16 --helix-angle ''",
        "--print-run": "5.6|5.7 --print-width 20 --helix-angle ''",
        "--print-width": "20|21 --print-run 5.7 --helix-angle ''",
        "--lead": "728|730 --helix-angle ''",
        "--lead-uncertainty": "1|5 --lead 728 --helix-angle ''",
        "--span": "4=21.55|4=21.5",
        "--span-error": "0.001|0.02 --span 4=21.55",
        "--m": "67|67.05 --ball 3.5",
        "--ball": "3.5|3.55 --m 67",
        "--rollers": "--m 67 --ball 3.5",
        "--base-pitch": "5.9|5.91",
        "--circular-pitch": "6.28|6.3",
        "--mate-teeth": "70|71 --centre 104",
        "--centre": "104|104.5 --mate-teeth 70",
        "--mate-internal": "--mate-teeth 70 --centre 41.4",
        "--spline": "",
        "--diameter-error": "0.05|0.1",
        "--candidates": "1|2",
        "--name": "A|B --write-part c.toml",
    },
    "screw": {
        "file": "larger.csv|smaller.csv",
        "--lead": "80|100",
        "--other-flank": "larger.csv|smaller.csv",
        "--encoding": "cp1252|utf-16",
        "--layer": "a|b file two.dxf",
        "--cycloid": "27|30 file ''",
        "--tip": "44|45 --cycloid 27 file ''",
        "--land": "30|31 --cycloid 27 file ''",
    },
    "spline": {
        "designation": "14T-16/32|15T-16/32",
        "--ball": "3|3.1",
        "--measured": "25.05|25.1 --ball 3.048",
        "--thickness-limits": "'2.4 2.45|2.4 2.46'",
        "--k": "2|4",
        "--pressure-angle": "37.5|45",
        "--root-form": "flat|fillet",
        "--tip": "22|22.1",
        "--root": "18|18.1",
    },
    "pair": {
        "--mate-teeth": "69|71",
        "--centre": "104.1|104.2",
        "--mate-shift": "0.1|0.2",
        "--backlash": "0.1|0.2",
        "--internal": "--teeth 170",
        "--mate-internal": "--mate-teeth 130",
        "--mate-tip": "149|149.1",
        "--mate-root": "140|140.1",
    },
    "worm": {
        "--starts": "2|3",
        "--axial-module": "3.1|3.2",
        "--axial-pitch": "9.5|9.6 --axial-module ''",
        "--axial-dp": "8|8.5 --axial-module ''",
        "--module": "2.8|2.9 --axial-module ''",
        "--diameter": "31|32",
        "--form": "ZA|ZN",
        "--tool-angle": "15|16",
        "--wire": "5.2|5.5",
        "--measured": "37.3|37.4 --wire 5",
        "--thickness": "4.5|4.6",
        "--thickness-limits": "'4.5 4.6|4.5 4.7'",
        "--tip": "35.8|35.9",
        "--root": "22|22.1",
    },
    "change-gears": {
        "--gears": "20-40|30-50",
        "--machine-lead": "240|250",
        "--differential": "6|7 --machine-lead ''",
        "--hob-starts": "2|3 --differential 6 --machine-lead ''",
        "--ratio": "0.35|0.36 --machine-lead ''",
        "--lead": "700|710 --helix-angle ''",
        "--dp": "12|13 --module ''",
        "--diameter": "50|60 --module ''",
        "--pressure-angle": "14.5|25 --face-width 20",
        "--plain-hand": "left|right --hand left",
        "--most-gears": "2|6",
        "--shaft-clearance": "60|90",
        "--reach": "200|240",
        "--trains": "1|2",
    },
}
OPTIONS = [(name, option.opts[0]) for name, command in COMMANDS.items() for option in command.params]
SEEN = {}  # many tests run the same command


def options_in(words):
    return dict(zip(words[::2], words[1::2], strict=True))


def flank(root):
    return [tuple(cycloidal_flank(root)(step / 20)) for step in range(21)]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The name and the bytes of each file that the samples read."""
    import ezdxf

    folder = tmp_path_factory.mktemp("inputs")
    for name, leads in (("a.sqlite", (728, 730)), ("b.sqlite", (735,))):
        with Store(folder / name) as store:
            for lead in leads:
                run = begin_run(store, "capture", {"gear": {"teeth": 30, "module": 2}})
                found = {"lead_mm": lead, "helix_angle_deg": 15, "uncertainty_deg": 0.004, "hand": "left"}
                end_run(store, run, "done", found)
    drawing = ezdxf.new()
    for layer, root in (("a", 27), ("b", 28)):
        for point in flank(root):
            drawing.modelspace().add_point(point, dxfattribs={"layer": layer})
    drawing.saveas(folder / "two.dxf")
    heights = (245, 257, 269, 281, 293, 305, 317)
    points = [f"{n},{z},{100 * n - 0.0793 * z + 1e-6 * z * z:.4f}\n" for n in (1, 2, 3) for z in heights]
    part = (files("leadzero.configs") / "part.toml").read_text("utf-8").split("[gauge]")[0]
    rig = '[machine]\nurl = "mtconnect://127.0.0.1:5000"\n[accuracy]\n'
    texts = {
        "points.csv": "flank,z,c\n" + "".join(points),
        "fewer.csv": "flank,z,c\n" + "".join(points[:14]),
        "other.csv": "flank,z,c\n" + "".join(points[7:]),
        "a.toml": part.replace("teeth = 30", "teeth = 31"),
        "b.toml": part.replace("teeth = 30", "teeth = 32"),
        "trace.csv": "z,deviation (µm)\n" + "".join(f"{n / 5},{n % 2 + n / 50}\n" for n in range(101)),
        "steeper.csv": "z,deviation (µm)\n" + "".join(f"{n / 5},{n / 10}\n" for n in range(101)),
        "pitch.csv": "tooth,deviation (µm)\n" + "".join(f"{n},{n % 5}\n" for n in range(1, 13)),
        "more.csv": "tooth,deviation (µm)\n" + "".join(f"{n},{n % 4}\n" for n in range(1, 20)),
        "mill.toml": f"{rig}alignment_urad = 200",
        "grinder.toml": f"{rig}alignment_urad = 20",
        "a.csv": "name\nPièce 1\n",
        "b.csv": "name\nPart 2\n",
    }
    for name, root in (("flank.csv", 27), ("larger.csv", 27.2), ("smaller.csv", 26.8)):
        texts[name] = "x,y\n" + "".join(f"{x:.6f},{y:.6f}\n" for x, y in flank(root))
    found = {
        name: text.encode("utf-8" if name.endswith("toml") else "cp1252") for name, text in texts.items()
    }
    return found | {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def outcome(inputs, tmp_path, monkeypatch, capsys):
    """Runs a command. Gives whether it was refused, all that it printed, and the files that it wrote."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LEADZERO_STORE", str(tmp_path / "a.sqlite"))
    for name, content in inputs.items():
        Path(name).write_bytes(content)

    def run(name, options):
        words = []
        for option in COMMANDS[name].params:
            flag = option.opts[0]
            if value := options.get(flag):
                for each in value.split(";"):
                    words += [flag] * flag.startswith("--")
                    words += [] if value == "yes" else each.split() if option.nargs > 1 else [each]
        if (key := (name, *words)) not in SEEN:
            SEEN[key] = run_afresh(name, words)
        return SEEN[key]

    def run_afresh(name, words):
        try:
            COMMANDS[name].main(words, standalone_mode=False)
            error = ""
        except (InputError, GeometryError) as refusal:
            error = str(refusal)
        kept = [path for path in tmp_path.iterdir() if "sqlite" not in path.name]
        written = {
            path.name: content for path in kept if (content := path.read_bytes()) != inputs.get(path.name)
        }
        for file in written:
            Path(file).write_bytes(inputs[file]) if file in inputs else Path(file).unlink()
        return error, "".join(capsys.readouterr()), written

    return run


@pytest.mark.parametrize(("name", "flag"), OPTIONS)
def test_an_option_is_not_ignored(outcome, name, flag):
    words = shlex.split((ANY_SOLVER | SAMPLES[name])[flag])
    values = words.pop(0).split("|") if words and "|" in words[0] else ["yes", ""]
    base = options_in(shlex.split(BASES[name]))
    alone = (outcome(name, base | {flag: value}) for value in values)
    assert any(each != outcome(name, base) for each in alone), "by itself, it is dropped without a word"
    one, other = (outcome(name, base | options_in(words) | {flag: value}) for value in values)
    assert not one[0], "the sample is refused, and so proves nothing"
    assert one != other or f"{flag} is not used" in one[1], "its value makes no difference"
