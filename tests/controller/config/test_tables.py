import datetime

import pytest
from openpyxl import Workbook

from leadzero.controller.config.tables import Column, load_table, parse_table, read_table
from leadzero.controller.errors import InputError

COLUMNS = [Column("flank", "text"), Column("z", "length", ("height",)), Column("c", "angle")]
CLEAN = "flank,z,c\n1,25.4,357.329\n2,50.8,2.5\n"
ROWS = [{"flank": "1", "z": 25.4, "c": 357.329}, {"flank": "2", "z": 50.8, "c": 2.5}]


def rows(text, columns=COLUMNS, encoding="utf-8", **options):
    return parse_table(text.encode(encoding), "t.csv", columns, **options).rows


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert rows(CLEAN.replace(",c", ",C (°)").replace("\n", line_end), encoding=encoding) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "Gear 4711, left hand\n\nFlank;Z (mm);C (°)\n1;25,4;357,329\n;;\n2;50,8;2,5\n\n",
        "sep=;\nFLANK;Z;C\n1;25,4;357,329\n2;50,8;2,5",
        "c\tnote\tHeight\tflank\n357.329\tok\t25.4\t1\n2.5\t\t50.8\t2\n",
        'flank,z,c\n"1","25,4","357,329"\n"2","50,8","2,5"\n',
        "flank, z [in], c_deg,\n1, 1, 357.329,\n2, 2, 2°30',\n",
        "flank,Z in inch,c\n1,1,357.329\n2,50.8mm,2.5\n",
        "flank,z,c\n,in,deg\n1,1,357.329\n2,2,2.5\n",
        "flank   z (mm)   c\n1   25.4   357.329\n2   50.8   2.5\n",
        "| flank | z | c |\n|---|---|---|\n| 1 | 25.4 | 357.329 |\n| 2 | 50.8 | 2.5 |\n",
        "flank,z,c\n1,25.4,357.329\n# second day\nflank,z,c\n2,50.8,2.5\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert rows(text) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flank,z,c\n1,25,4,357,329\n", "row 2: 5 cells under 3 headings.*semicolons"),
        ("flank,z,c\n1,25.4,1\n2,,2\n", "row 3, column z: the cell is empty"),
        ("flank,z,c\n1,#N/A,1\n", "row 2, column z: '#N/A' is not a length"),
        ("flank;z;c\n1;1.234;2,5\n", "row 2, column z: '1.234' is unclear"),
        ('flank,z,c\n1,25.4,2.5\n1,"1,234",2.5\n', "row 3, column z: '1,234' is unclear"),
        ("flank,z\n1,2\n", "no column c"),
        ("flank,z,Z (in),c\n1,2,3,4\n", "two columns for z"),
        ("flank,z (ft),c\n1,2,3\n", "column z has the unit 'ft'"),
        (CLEAN + "Total,76.2,359.829\n", "row 4: 'Total' sums up"),
        ("flank,z,c\n", "no rows"),
        ("1,25.4,2.5\n", "no header row"),
        ("", "no header row"),
        ("flank,z,c\n1,2\0,3\n", "not a text file"),
    ],
)
def test_what_is_unclear_names_its_row_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        rows(text)


@pytest.mark.parametrize("text", ["Value\n12,5\n13,25\n", "12,5\n13,25\n", "value,\n12.5,\n13.25,\n"])
def test_one_column_is_not_cut_at_its_decimal_commas(text):
    assert rows(text, [Column("value", "number")]) == [{"value": 12.5}, {"value": 13.25}]


def test_optional_columns_are_none():
    columns = [
        Column("z", "length"),
        Column("b", "length", required=False),
        Column("x", "text", required=False),
    ]
    assert rows("z,b\n1,\n", columns) == [{"z": 1, "b": None, "x": None}]


def test_a_guessed_code_page_is_said_only_where_it_matters():
    table = parse_table("flank,z,c\nä,1,2\n".encode("cp1252"), "t.csv", COLUMNS)
    assert table.rows[0]["flank"] == "ä"
    assert "UTF-8" in table.warnings[0]
    assert parse_table("flank,z,c (°)\n1,1,2\n".encode("cp1252"), "t.csv", COLUMNS).warnings == []


def test_a_stray_byte_leaves_the_rest_of_utf8_alone():
    data = "flank,z,c\nüöä,1,2".encode() + b"\xb0\n"
    assert parse_table(data, "t.csv", COLUMNS).rows == [{"flank": "üöä", "z": 1, "c": 2}]


def test_xlsx_finds_its_sheet_and_refuses_a_date(tmp_path):
    book = Workbook()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Points")
    for row in (
        ["Gear 4711"],
        [],
        [None, "C", "Z (in)", "Flank"],
        [None, 357.329, 1, 1],
        [None, "2,5", 2, 2],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read_table(tmp_path / "t.xlsx", COLUMNS) == ROWS
    sheet["C5"] = datetime.date(2026, 5, 2)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="sheet Points, row 5, column z"):
        read_table(tmp_path / "t.xlsx", COLUMNS)


@pytest.mark.parametrize(
    ("data", "message"), [(b"PK\x03\x04junk", "damaged"), (b"\xd0\xcf\x11\xe0", "old or password")]
)
def test_workbooks_that_cannot_be_read(data, message):
    with pytest.raises(InputError, match=message):
        parse_table(data, "t.xlsx", COLUMNS)


def test_missing_files_folders_and_the_row_limit(tmp_path):
    (tmp_path / "t.csv").write_text(CLEAN)
    for path, message in (
        (tmp_path / "none.csv", "no file"),
        (tmp_path, "folder"),
        (tmp_path / "t.csv", "limit"),
    ):
        with pytest.raises(InputError, match=message):
            load_table(path, COLUMNS, most_rows=1)


def points_in(tmp_path, text):
    (tmp_path / "p.csv").write_text("flank,z,c\n" + text, encoding="utf-8")
    columns = [Column("flank", "text", carried=True), Column("z", "length"), Column("c", "angle")]
    return [tuple(row.values()) for row in read_table(tmp_path / "p.csv", columns)]


@pytest.mark.parametrize(
    "text",
    [
        "A,10,1.5\n,20,-2\nB,30,3\n",
        "A,Z10,C1.5\nA,z 20,C-2\nB,Z=30,C: 3\n",
        "A,10,1.5\nA,20,-2\nB,30,3\n,,\nMeasured on grinder 2,,\n\n,Checked\n",
    ],
    ids=["merged cells", "axis letters", "footnotes"],
)
def test_points_as_operators_note_them(tmp_path, text):
    assert points_in(tmp_path, text) == [("A", 10, 1.5), ("A", 20, -2), ("B", 30, 3)]


@pytest.mark.parametrize(
    "text", [",10,1\n", "A,C10,Z1\n", "A,10,1\nleft\n", "A,10,1\n\n,20\n", "A,10,1\n\nleft\nA,20,2\n"]
)
def test_a_row_that_may_be_data_is_never_skipped_or_guessed(tmp_path, text):
    with pytest.raises(InputError, match=r"row \d, column"):
        points_in(tmp_path, text)
