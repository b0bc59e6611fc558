import pytest

from leadzero.controller.config.tables import Column, read_table
from leadzero.controller.errors import InputError
from leadzero.controller.present.spreadsheet import csv_bytes, write_csv


def test_formulas_stay_text_and_numbers_stay_numbers():
    data = csv_bytes(["a", "b"], [["=1+1", -1.5], [" @x", None], ["a;=b", True]])
    assert data == b"\xef\xbb\xbfa,b\r\n'=1+1,-1.5\r\n' @x,\r\n\"a;=b\",true\r\n"


@pytest.mark.parametrize("decimal_comma", [False, True])
def test_what_is_written_reads_back(tmp_path, decimal_comma):
    rows = [["-7 ä", 67.1022], ['say "a,b"', -0.5]]
    assert write_csv(tmp_path / "t.csv", ["name", "m"], rows, decimal_comma=decimal_comma) == 2
    read = read_table(tmp_path / "t.csv", [Column("name", "text"), Column("m", "length")])
    assert [list(row.values()) for row in read] == rows


def test_a_failed_write_keeps_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise OSError(28, "No space left on device")

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_csv(tmp_path / "t.csv", ["a"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("t.csv", "old")]
