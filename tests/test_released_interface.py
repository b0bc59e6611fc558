"""All that release 0.1 offered must still be there. Additions are allowed.

fixtures/released_0.1.json was made once, from that release, with the functions below. Never edit it.
"""

import dataclasses
import importlib
import inspect
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import typer.main

from leadzero import simulate
from leadzero.controller.cli.main import COMMANDS, _build
from tests.console_rigs import Console

FIXTURES = Path(__file__).parent / "fixtures"
RELEASED = json.loads((FIXTURES / "released_0.1.json").read_text("utf-8"))


def missing(released, now):
    return sorted(set(released) - set(now))


def keys_of(value, path=""):
    """Every key, with those above it: `flanks.lead_mm`. A list adds no step."""
    if isinstance(value, list | tuple):
        return {key for item in value for key in keys_of(item, path)}
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in (path + name, *keys_of(item, f"{path}{name}."))
        }
    return set()


def commands(command, name="leadzero"):
    """Each command's flags with the count of their values, and its arguments by position."""
    flags = [each for each in command.params if each.param_type_name == "option"]
    arguments = [each for each in command.params if each not in flags]
    found = {
        name: [f"argument {place}: {each.name}" for place, each in enumerate(arguments, 1)]
        + [
            flag + " VALUE" * (0 if each.is_flag else each.nargs) + " ..." * each.multiple
            for each in flags
            for flag in (*each.opts, *each.secondary_opts)
        ]
    }
    for word, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{name} {word}")
    return found


def members(thing):
    """A function's parameters; or a class's parameters, fields, methods and properties."""
    found = set()
    if inspect.isclass(thing):
        found = {name for name in dir(thing) if not name.startswith("_") and not hasattr(Exception, name)}
        if not dataclasses.is_dataclass(thing):
            return found
        found |= {field.name for field in dataclasses.fields(thing)}
    for place, each in enumerate(inspect.signature(thing).parameters.values(), 1):
        found.add(f"{each.name}=")
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            found.add(f"argument {place}: {each.name}")
        if each.default is not each.empty:
            found.add(f"optional {each.name}")
    return found


def python_names():
    modules = map(importlib.import_module, ("leadzero", "leadzero.solvers", "leadzero.statistics"))
    return {f"{m.__name__}.{name}": members(getattr(m, name)) for m in modules for name in m.__all__}


def routes(schema):
    """Each route's parameters, and the keys of its request."""
    found = {}
    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            names = [f"{each['in']} {each['name']}" for each in route.get("parameters", ())]
            if "requestBody" in route:
                body = route["requestBody"]["content"]["application/json"]["schema"]
                body = (
                    schema["components"]["schemas"][body["$ref"].split("/")[-1]] if "$ref" in body else body
                )
                names += [f"body {key}" for key in body.get("properties", ())]
            found[f"{method.upper()} {path}"] = names
    return found


def lay_out(folder, store):
    """The files that the listed commands read, and one store with the old runs and the old gauged parts."""
    for name, text in RELEASED["files"].items():
        (folder / name).write_text(text, "utf-8")
    for name in ("family.csv", "gauge/part.toml", "runs.sqlite"):
        shutil.copy(FIXTURES / "format1" / name, folder)
    shutil.copy(FIXTURES / "format1" / "gauge" / "records.sqlite", store)
    with closing(sqlite3.connect(store)) as both:
        both.execute("ATTACH ? AS old", [str(folder / "runs.sqlite")])
        both.executescript(
            "INSERT INTO runs SELECT * FROM old.runs; INSERT INTO points SELECT * FROM old.points"
        )


def lost(section, now):
    gone = {name: missing(parts, now[name]) for name, parts in RELEASED[section].items() if name in now}
    return missing(RELEASED[section], now) + [f"{name}: {parts}" for name, parts in gone.items() if parts]


def test_commands_and_flags():
    assert lost("commands", commands(typer.main.get_command(_build(list(COMMANDS))))) == []


def test_python_names():
    assert lost("python", python_names()) == []


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys(leadzero, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    lay_out(tmp_path, tmp_path / "records.sqlite")
    keys = keys_of(leadzero(*command.split(), "--json").json)
    assert missing(RELEASED["json"][command], keys) == []


def simulated_keys():
    return {"capture": keys_of(simulate().result.json), "trace": keys_of(simulate(trace=True).result.json)}


def test_json_keys_of_a_simulation():
    assert lost("simulate", simulated_keys()) == []


def test_routes_and_their_json_keys(tmp_path):
    lay_out(tmp_path, tmp_path / "console.sqlite")
    with closing(Console(tmp_path)) as console:
        assert lost("routes", routes(console.api("/openapi.json").json)) == []
        assert (
            lost("responses", {path: keys_of(console.api(path).json) for path in RELEASED["responses"]}) == []
        )
        assert [path for path in RELEASED["pages"] if console.ask(path).status >= 400] == []
