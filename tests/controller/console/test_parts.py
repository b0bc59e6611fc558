"""The parts library writes only in the console's own folder, and loses nothing."""

import pytest

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.part import load_part
from leadzero.controller.config.part_fields import NEW_FILE, fields_of, with_fields
from leadzero.controller.config.profiles import shipped
from leadzero.controller.console.folder import NEW, ConsoleFolder
from leadzero.controller.console.parts import PartLibrary
from leadzero.controller.errors import InputError

GEAR = {"gear.teeth": "30", "gear.module": "2"}


def saved(library, name):
    return library.save(*with_fields(NEW_FILE, GEAR | {"name": name}, ""), None, NEW)


def test_any_name_gets_a_file_of_its_own_in_the_folder(tmp_path):
    library = PartLibrary(ConsoleFolder(tmp_path), None)
    names = [
        "P30",
        "p30!",
        "P/30",
        "P 30",
        "../../x",
        "C:\\x",
        "CON",
        "...",
        "齿轮 7",
        "\"'#[gear]",
        "007",
        "x" * 200,
    ]
    files = [saved(library, name) for name in names]
    assert [library.load(file).name for file in files] == names
    assert len({file.casefold() for file in files}) == len(names) and "con.toml" not in map(str.lower, files)
    assert {path.parent for path in tmp_path.rglob("*.toml")} == {tmp_path.resolve() / "parts"}


def test_a_folder_outside_is_only_read(tmp_path):
    outside, folder = tmp_path / "shared", ConsoleFolder(tmp_path / "console")
    outside.mkdir()
    (path := outside / "a.toml").write_text(text := shipped("part.toml"), "utf-8")
    library = PartLibrary(folder, outside)
    with pytest.raises(InputError, match="outside the console's own folder"):
        library.save(*with_fields(text, {"drawing": "1"}, "a.toml"), "a.toml", folder.open(path).version)
    with pytest.raises(InputError, match="outside the console's own folder"):
        library.put_aside("a.toml")
    assert saved(library, "a") == "a-2.toml" and library.files() == ["a-2.toml", "a.toml"]
    assert list(outside.iterdir()) == [path] and path.read_text("utf-8") == text


def test_a_removed_part_is_kept_and_a_broken_one_is_listed_with_its_reason(tmp_path):
    library = PartLibrary(ConsoleFolder(tmp_path), None)
    assert load_part(library.put_aside(saved(library, "P1"))).name == "P1"
    (library.own / "bad.toml").write_text("[gear]\nteeth = 30\nmodule = 'x'\n")
    (listed,) = library.listing()
    assert listed.part is None and "gear.module" in listed.problem
    _, mended = with_fields((library.own / "bad.toml").read_text(), {"gear.module": "2,5"}, "bad.toml")
    assert (mended.name, mended.gear.module) == ("bad", 2.5)


def test_the_fields_of_a_file_make_the_same_part_again(tmp_path):
    text = shipped("part.toml").replace("# [tolerances]\n# iso_class", "[tolerances]\nclass")
    (path := tmp_path / "p.toml").write_text(text, "utf-8")
    assert with_fields(NEW_FILE, fields_of(text, "p"), "")[1] == load_part(path)
    assert with_fields(text, {"tolerances.iso_class": "9"}, "p")[1].tolerances.iso_class == 9
    emptied = {key: "" for key in fields_of(text, "p") if key.startswith(("gauge", "tolerances"))}
    part = with_fields(text, emptied, "p")[1]
    assert (part.gauge, part.tolerances) == (None, None)


def test_allowances_count_from_the_gear_as_it_is_saved():
    fields = GEAR | {
        "name": "a",
        "gear.thickness": "3.3",
        "gauge.ball": "3.5",
        "gauge.thickness_limits": "0/-0.04",
    }
    assert with_fields(NEW_FILE, fields, "")[1].gauge.thickness_limits == (3.26, 3.3)
    with pytest.raises(FieldError) as refused:
        with_fields(NEW_FILE, GEAR | {"name": "a", "gauge.limits": "±0.02"}, "")
    assert list(refused.value.problems) == ["gauge.ball"]
