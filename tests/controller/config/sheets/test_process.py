"""Sheets of a process: what is a reading, what is not, and what is refused."""

import pytest
from openpyxl import Workbook

from leadzero.controller.config.sheets.process import read_process
from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.errors import InputError

VALUES = [67.101, 67.104, 67.099, 67.103, 67.106, 67.098]


def lines(pattern):
    return "".join(
        pattern.format(n=n, v=v, comma=str(v).replace(".", ",")) + "\n" for n, v in enumerate(VALUES, 1)
    )


BARE, NUMBERED = lines("{v}"), lines("{n},{v}")


@pytest.fixture
def read(tmp_path):
    def run(text, subgroup=None, column=None, **only):
        (tmp_path / "v.csv").write_text(text, "utf-8")
        return read_process(SheetFile(tmp_path / "v.csv", column), subgroup, only)

    return run


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        (BARE, []),
        (NUMBERED, []),
        (lines("{comma}"), []),
        (",".join(map(str, VALUES)), []),
        ("Diameter\n" + BARE, []),
        ("No,Diameter\n" + NUMBERED, []),
        ("Measurement\nNo,Diameter\n" + NUMBERED, [1]),
        ("Measurement,Value\n" + NUMBERED, []),
        ("Sample,Value\n" + NUMBERED, []),
        ("Size over balls\n" + lines("{comma}"), []),
        ("no  value (mm)\n" + lines("{n}  {comma}"), []),
        ("value,temperature\n" + lines("{v},20.{n}"), []),
        ("No,value\n,mm\n" + NUMBERED, []),
        ("No；value\n" + lines("{n}；{comma}"), []),
        ("No,value\n" + NUMBERED.replace("3,", "3，"), []),
        ("No,value,remark\n" + lines("{n},{v},好，可以"), []),
        ("Part,P30,Operator,Ana\nUSL,67.118\nSample size,5\n\nNo,value\n" + NUMBERED, [1, 2, 3]),
        ("No,value,,,\n" + NUMBERED.replace("101\n", "101,,USL,67.118\n"), []),
        ("No,value\n" + NUMBERED + "Moyenne,67.102\nPlus grand,67.106\n", [8, 9]),
        ("No,value\n" + NUMBERED + "Avg of 6,67.102\n", [8]),
        ("No,value\n" + NUMBERED + ",67.1018\n", [8]),
        ("No,value\n" + NUMBERED + "7,67.10183\n", [8]),
        ("No,value\n" + NUMBERED + "\nIndice,1.7\n", [9]),
        ("No,value\n" + NUMBERED + "Mean,67.1018\n+3s,67.1109\n-3 sigma,67.0927\n", [8, 9, 10]),
        ("No,value\nCote maxi,67.118\nCote mini,67.086\n" + NUMBERED, [2, 3]),
        ("No,value\n" + NUMBERED + "\nMean,Max,Min\n67.1018,67.106,67.098\n", [9, 10]),
        ("No,value\n" + NUMBERED + "\nChecked by,Ana\nDate,2026-03-01\n", [9, 10]),
        ("No,value\n" + NUMBERED.replace("4,", "No,value\n# after lunch\n4,"), [5, 6]),
        ("Serial,value\n" + lines("SN-{n},{v}") + "Moyenne,67.102\n", [8]),
        ("Operator,value\n" + lines("Max,{v}"), []),
        ("Operator,value\n" + lines("Ana,{v}") + "Mean,67.102\nMax,67.106\nMin,67.098\n", [8, 9, 10]),
        ("Piece,value\n" + "".join(f"{n},{v}\n" for n, v in zip("NOPQRS", VALUES, strict=True)), []),
        ("Date,Part,value\n" + lines("2026-03-0{n},P30,{v}") + ",Moyenne,67.102\n", [8]),
        ("value\n" + BARE + "67.1018\n", [8]),
        ("value\n" + BARE + "67.106\n67.098\n67.1018\n0.0031\n", [8, 9, 10, 11]),
        ("value\n" + BARE + "\n67.102\n67.106\n", [9, 10]),
        ("value\n" + BARE + "402.611\n", [8]),
        ("value\n" + BARE + "Mean\n67.102\n", [8, 9]),
        ("value,note\n" + lines("{v},") + "67.102,mean\n", [8]),
        ("value,note\n67.118,USL\n67.086,LSL\n" + lines("{v},"), [2, 3]),
        ("value,voided\n" + lines("{v},否") + "67.2,yes\n67.3,2026-03-01T08:00\n", [8, 9]),
        ("Operator,value\n" + lines("Ana,{v}") + "Haut,67.106\nBas,67.098\n", [8, 9]),
        ("No,value\n" + NUMBERED + "Cpk,1.7\nResult,OK\nn > USL,0\n", [8, 9, 10]),
        ("value\nUSL 67.118\n" + BARE, [2]),
        ("Part,value\n" + lines("# {n},{v}"), []),
        ("No,value,No,value\n1,67.101,4,67.103\n2,67.104,5,67.106\n3,67.099,6,67.098\n", []),
        ("value,replaced_by\n67.2,2\n" + lines("{v},"), [2]),
    ],
)
def test_only_the_readings_count_and_the_rest_is_named(read, text, skipped):
    found = read(text)
    assert found.values == VALUES
    assert [each["row"] for each in found.account.as_json()["skipped_rows"]] == skipped


@pytest.mark.parametrize("last", [67.106, 67.098, 67.102, 0.0, 67.2])
@pytest.mark.parametrize(
    "text", ["value\n" + BARE, "No,value\n" + NUMBERED + "7,", "No,value\n" + NUMBERED + ","]
)
def test_a_last_reading_that_equals_a_statistic_by_chance_still_counts(read, text, last):
    assert read(f"{text}{last}\n").values == [*VALUES, last]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("No,value\n" + lines("{n},{comma}"), "decimal commas"),
        ("No,value,\n" + lines("{n},{comma}"), "decimal commas"),
        ("No,value,note\n" + NUMBERED.replace("67.099", "67,099"), "row 4.*decimal commas"),
        ("Value, left flank\n" + lines("{comma}"), "decimal commas"),
        ("No,value\n" + NUMBERED.replace("67.099", "67.O99"), "row 4, column 'value': '67.O99' is not"),
        ("No,value\n" + NUMBERED.replace("67.098", "scrap"), "row 7.*'scrap'"),
        ("value\n" + BARE.replace("67.099", "scrap"), "row 4.*'scrap'"),
        ("Size\n" + BARE.replace("67.104", "scrap"), "scrap|row 3"),
        ("No,value\n" + NUMBERED + "extra,67.130\n", "row 8: 'extra' stands where"),
        ("No,value\n" + NUMBERED.replace("3,", "again,"), "row 4: 'again'"),
        ("No,value\n" + NUMBERED + "\nNo,value (in)\n" + NUMBERED, "row 9"),
        ("No,Bore,Length\n" + lines("{n},{v},2{n}.5"), "several columns.*--column"),
        ("No,value,value\n" + lines("{n},{v},{v}"), "several columns"),
        ("No,M1,M2\n" + lines("{n},{v},12.00{n}"), "not hold the same size"),
        ("value (ft)\n" + BARE, "unit 'ft'"),
        ("value,voided\n" + lines("{v},nej"), "row 2: 'nej'.*yes or no"),
        ("value,voided\n" + lines("{v},yes"), "no readings that count"),
        ("part,value\n" + lines("P30,{v}") + lines("P31,{v}"), "'P30', 'P31'.*--part"),
        ("part,value\n" + lines("P1,{v}") + lines("P2,1{v}"), "'P1', 'P2'.*--part"),
        ("Artikel,value\n" + lines("A,{v}") + lines("B,1{v}"), "different parts"),
        ("Merkmal,value\n" + lines("links,{v}\nrechts,{v}"), "different parts"),
        ("value\n67.118\n67.086\n\n" + BARE, "rows 2 to 3 look like limits"),
        ("Operator,value\n" + lines("Ana,{v}") + "Ben,67.106\n", "row 8: 'Ben'.*maximum"),
        ("value\nabout 67.1\n" + BARE, "row 2.*'about 67.1'"),
        ("value\n" + BARE + "#DIV/0!\n", "row 8.*#DIV/0!"),
        ("No,X1,X2,Third\n" + lines("{n},{v},67.10{n},67.10{n}5"), "'Third' looks like more readings"),
        ("value\n", "no rows of numbers"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "subgroup,value\n1,1.1\n1,1.2\n1,1.3\n2,1.4\n2,1.6\n3,1.7\n3,1.8\n3,1.9\n",
        "sample,value\n1,1.1\n1,1.2\n1,1.3\n2,1.4\n2,1.6\n3,1.7\n3,1.8\n3,1.9\n",
        "date,value\n1 May,1.1\n,1.2\n,1.3\n2 May,1.4\n,1.6\n3 May,1.7\n,1.8\n,1.9\n",
        "trial,value\n1,1.1\n2,1.2\n3,1.3\n1,1.4\n3,1.6\n1,1.7\n2,1.8\n3,1.9\n",
        "no,value\n1,1.1\n2,1.2\n3,1.3\n4,1.4\n6,1.6\n7,1.7\n8,1.8\n9,1.9\n",
        "no,value\n1,1.1\n2,1.2\n3,1.3\n4,1.4\n5,\n6,1.6\n7,1.7\n8,1.8\n9,1.9\n",
        "value\n1.1\n1.2\n1.3\n1.4\n-\n1.6\n1.7\n1.8\n1.9\n",
        "value\n1.1\n1.2\n1.3\n1.4\n\n1.6\n1.7\n1.8\n1.9\n",
        "value\n1.1\n1.2\n1.3\n\n1.4\n1.6\n\n1.7\n1.8\n1.9\n",
        "value,voided\n1.1,\n1.2,\n1.3,\n1.4,\n1.5,yes\n1.6,\n1.7,\n1.8,\n1.9,\n",
        "1.1;1.2;1.3\n1.4;;1.6\n1.7;1.8;1.9\n",
        "Sample,1,2,3\nX1,1.1,1.4,1.7\nX2,1.2,,1.8\nX3,1.3,1.6,1.9\n",
    ],
)
def test_a_missing_reading_does_not_shift_later_subgroups(read, text):
    found = read(text, 3)
    assert (found.values, found.sizes) == ([1.1, 1.2, 1.3, 1.4, 1.6, 1.7, 1.8, 1.9], [3, 2, 3])


def test_a_subgroup_size_that_contradicts_the_sheet_is_refused(read):
    text = "No,X1,X2\n" + lines("{n},{v},67.1")
    with pytest.raises(InputError, match=r"subgroups of 2 .* not of 5"):
        read(text, 5)
    assert (read(text).subgroup, read(text, 1).sizes, read(text, column="x1").values) == (2, None, VALUES)


def test_units_hold_for_every_column_under_them(read):
    assert read("No;Value (in);\n1;1.0;1.1\n2;1.2;25.4mm\n").values == pytest.approx(
        [25.4, 27.94, 30.48, 25.4]
    )
    assert read("测量值【微米】\n12\n15\n").values == pytest.approx([0.012, 0.015])


def test_one_part_can_be_chosen(read):
    assert read("part,value\n" + lines("P30,{v}\nP28,63.1"), part="P30").values == VALUES


def test_one_sheet_of_a_workbook_can_be_chosen(tmp_path):
    book = Workbook()
    for name, values in (("May", [1.5, 2.5]), ("June", VALUES)):
        sheet = book.create_sheet(name)
        for value in ["value", *values]:
            sheet.append([value])
    book.save(tmp_path / "v.xlsx")
    with pytest.raises(InputError, match=r"'May', 'June'.*--sheet"):
        read_process(SheetFile(tmp_path / "v.xlsx"))
    assert read_process(SheetFile(tmp_path / "v.xlsx", sheet="june")).values == VALUES


def test_too_many_rows_are_refused_before_they_are_read(read, monkeypatch):
    monkeypatch.setattr("leadzero.controller.config.sheets.sheet.MOST_ROWS", 1000)
    # Reading as far as this cell would give another error.
    text = "value\n" + "1.5\n" * 500 + "9" * 200_000 + "\n" + "1.5\n" * 500
    with pytest.raises(InputError, match="more than 1000 rows"):
        read(text)
