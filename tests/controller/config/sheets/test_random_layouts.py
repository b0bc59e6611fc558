"""Known values, written in random ordinary layouts and encodings, come back the same."""

import pytest

from tests.sheet_layouts import check_process, check_study

SEEDS = range(250)


@pytest.mark.parametrize("check", [check_process, check_study])
def test_every_layout_gives_back_its_values(check, tmp_path):
    for seed in SEEDS:
        check(seed, tmp_path)
