"""Gauge R&R sheets: every layout gives the same readings."""

import pytest

from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.config.sheets.study import read_study
from leadzero.controller.errors import InputError

# Parts 1 to 3, for the first operator and then the second.
READINGS = [[[5.1, 5.2], [6.1, 6.3], [7.2, 7.1]], [[5.3, 5.4], [6.2, 6.5], [7.4, 7.3]]]


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "v.csv").write_text(text.replace("|", "\n"), "utf-8")
        found = {}
        for part, operator, value in read_study(SheetFile(tmp_path / "v.csv")).readings:
            found.setdefault(operator, {}).setdefault(part, []).append(value)
        return [list(parts.values()) for parts in found.values()]

    return run


WIDE = "1,5.1,5.2,5.3,5.4|2,6.1,6.3,6.2,6.5|3,7.2,7.1,7.4,7.3"
AIAG = "A,1,5.1,6.1,7.2|,2,5.2,6.3,7.1|B,1,5.3,6.2,7.4|,2,5.4,6.5,7.3"
FIRST, SECOND = "1,5.1,5.2|2,6.1,6.3|3,7.2,7.1", "1,5.3,5.4|2,6.2,6.5|3,7.4,7.3"


@pytest.mark.parametrize(
    "text",
    [
        f"Part,A1,A2,B1,B2|{WIDE}",
        f"Part,Ana,Ana,Ben,Ben|{WIDE}",
        f"Part,Ana,,Ben,|{WIDE}",
        f"Part,Operator A,,Operator B,|,Trial 1,Trial 2,Trial 1,Trial 2|{WIDE}",
        f",Operator 1,,Operator 2,|Part,1,2,1,2|{WIDE}",
        f"Part,Ana trial 1,Ana trial 2,Ben trial 1,Ben trial 2|{WIDE}",
        f"Part,Op1 Trial1,Op1 Trial2,Op2 Trial1,Op2 Trial2|{WIDE}",
        f"零件,张三,,李四,|,第一次,第二次,第一次,第二次|{WIDE}",
        "Part,Ana,,,Ben,,|,1,2,Range,1,2,Range|1,5.1,5.2,.1,5.3,5.4,.1|2,6.1,6.3,.2,6.2,6.5,.3|3,7.2,7.1,.1,7.4,7.3,.1",
        "Part,Trial 1,,Trial 2,|,A,B,A,B|1,5.1,5.3,5.2,5.4|2,6.1,6.2,6.3,6.5|3,7.2,7.4,7.1,7.3",
        "Part,Trial,Ana,Ben|1,1,5.1,5.3|1,2,5.2,5.4|2,1,6.1,6.2|2,2,6.3,6.5|3,1,7.2,7.4|3,2,7.1,7.3",
        f"Operator,Trial,Part 1,Part 2,Part 3|{AIAG}",
        f"Operator,Trial,1.0,2.0,3.0|{AIAG}",
        f"Operator,Trial,P1,P2,P3|{AIAG}",
        f"Operator,Trial,104,217,305|{AIAG}",
        f"Operator,Trial,Part,,|,,1,2,3|{AIAG}",
        f",,Part,,|Prüfer,Messung,1,2,3|{AIAG}",
        f"Appraiser/Trial #,,PART,,|,,1,2,3|{AIAG}",
        "Appraiser/Trial #,1,2,3,Average|A 1,5.1,6.1,7.2,6.13|2,5.2,6.3,7.1,6.2|Average,5.15,6.2,7.15,6.17|"
        "Range,.1,.2,.1,.13|B 1,5.3,6.2,7.4,6.3|2,5.4,6.5,7.3,6.4|Part average,5.25,6.275,7.25,6.26",
        "Operator,Trial,1,2,3|A,1,5.1,6.1,7.2|,2,5.2,6.3,7.1|,,5.15,6.2,7.15|,R,.1,.2,.1|"
        "B,1,5.3,6.2,7.4|,2,5.4,6.5,7.3|,,5.35,6.35,7.35|,R,.1,.3,.1",
        "Operator,1,2,3|A,5.1,6.1,7.2|A,5.2,6.3,7.1|B,5.3,6.2,7.4|B,5.4,6.5,7.3",
        f"Operator: Ana|Part,Trial 1,Trial 2|{FIRST}||Operator: Ben|Part,Trial 1,Trial 2|{SECOND}",
        f"Part,Trial 1,Trial 2|Ana|{FIRST}|Ben|{SECOND}",
        "Operator,Part,1,2|Max|,1,5.1,5.2|,2,6.1,6.3|,3,7.2,7.1|Min|,1,5.3,5.4|,2,6.2,6.5|,3,7.4,7.3",
    ],
)
def test_layouts(read, text):
    assert read(text) == READINGS


@pytest.mark.parametrize("heading", ["Part,Trial 1,Trial 2", "Teil,Messwert,", "No,X1,X2", "Part,1,2"])
def test_one_operator(read, heading):
    assert read(f"{heading}|{FIRST}") == READINGS[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Trial,1,2|1,5.1,6.1|2,5.2,6.3|1,5.3,6.2|2,5.4,6.5", "names no operators"),
        (f"Part,1,2,1,2|{WIDE}", "whose readings"),
        (f"Part,1,2|{FIRST}|{SECOND}", "unclear what the columns"),
        (
            "Part,Kontrolleur,value|1,A,5.1|1,A,5.2|1,B,5.3|1,B,5.4|2,A,6.1|2,A,6.2|2,B,6.3|2,B,6.4",
            "Kontrolleur",
        ),
        ("Operator,Trial 1,Trial 2|A,5.1,5.2|A,6.1,6.3", "no column part"),
        ("Part,Operator,value|1,,5.1|1,A,5.2", "row 2, column 'Operator': the cell is empty"),
        ("Part,Operator,Bore,Length|1,A,5.1,5.2|2,A,6.1,6.3", "--column"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
