"""Known values, written in random ordinary layouts and encodings, come back the same."""

import pytest

from leadzero.controller.config.sheets.process import read_process
from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.config.sheets.study import read_study
from tests.sheet_layouts import Writer

SEEDS = range(250)


def check_process(seed, folder):
    writer = Writer(seed)
    rows, groups, size = writer.process()
    found = read_process(SheetFile(writer.save(rows, folder)), size)
    assert found.values == pytest.approx([value for group in groups for value in group], abs=1e-9), seed
    sizes = found.sizes or [found.subgroup] * (len(found.values) // found.subgroup)
    assert sizes == list(map(len, groups)), seed


def check_study(seed, folder):
    writer = Writer(seed)
    rows, cells = writer.study()
    found = {}
    for part, operator, value in read_study(SheetFile(writer.save(rows, folder))).readings:
        found.setdefault((part, operator), []).append(value)
    if len({operator for _, operator in cells}) == 1:
        found, cells = ({part: values for (part, _), values in each.items()} for each in (found, cells))
    assert found == cells, seed


@pytest.mark.parametrize("check", [check_process, check_study])
def test_every_layout_gives_back_its_values(check, tmp_path):
    for seed in SEEDS:
        check(seed, tmp_path)
