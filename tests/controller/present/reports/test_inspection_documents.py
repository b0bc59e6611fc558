"""Reports as documents to hand over: the letterhead, the details, the place to sign, and how parts were gauged."""

import re
import shutil

import pytest
import tomlkit

from leadzero.controller.connect.simulated import run_trial
from leadzero.controller.plant.collector import Tally, file_messages
from leadzero.controller.present.document import Charts
from leadzero.controller.present.gauge.batch import batch_document
from leadzero.controller.present.gauge.one_part import result_document
from leadzero.controller.present.writers import plots
from leadzero.controller.present.writers.text import text_lines
from leadzero.controller.records.letterhead import change_times
from leadzero.controller.records.store import Store
from leadzero.simulators.setup import Setup
from tests.gauge_rigs import make_job, record, tables
from tests.plant_messages import messages
from tests.report_rigs import MARKUP, SVG, capture, gauge_a_batch, picture, text_of

TIME = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
MAY = "-05-01T00:00:00.000+00:00"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    path = tmp_path_factory.mktemp("documents") / "records.sqlite"
    with Store(path) as store:
        capture(store, "P19")
        run_trial(Setup(), fault="unplugged", after_move=3, store=store)
        gauge_a_batch(store)
    return path


@pytest.fixture(autouse=True)
def store(measured, tmp_path):
    """The store that commands use too."""
    with Store(shutil.copy(measured, tmp_path)) as opened:
        yield opened


@pytest.fixture
def report(leadzero, tmp_path, pdf_text):
    def read(*args, format="html"):
        path = tmp_path / f"report.{format}"
        outcome = leadzero("report", *args, "-o", path)
        assert (outcome.code, outcome.stderr) == (0, "")
        return (
            text_of(path.read_bytes()) if format == "html" else " ".join(pdf_text(path.read_bytes()).split())
        )

    return read


def words(document):
    return re.sub(TIME, "T", " ".join(" ".join(line for _, line in text_lines(document.blocks)).split()))


def part_file(folder, **changes):
    (path := folder / "part.toml").write_text(tomlkit.dumps({"drawing": "D-30"} | tables(**changes)[1]))
    return path


def test_a_report_has_the_letterhead_the_details_and_a_place_to_sign(leadzero, report, tmp_path):
    (tmp_path / "logo.jpg").write_bytes(picture("JPEG"))
    flags = "--company", "Зубр <b>Gears</b>", "--company", "Hall 2", "--logo", tmp_path / "logo.jpg"
    assert leadzero("records", "letterhead", *flags, "--json").json == {
        "company": "Зубр <b>Gears</b>\nHall 2",
        "logo": True,
        "since": None,
    }
    before = leadzero("records", "show", 1, "--json").json
    details = {
        "drawing": "D-19 =1+1",
        "order": "{nb} **4711**",
        "serial": "<script>",
        "inspector": "Prüfer 2",
    }
    first = report(1, *(each for key, text in details.items() for each in (f"--{key}", text)))
    assert first.split("Written by")[0] == report(1).split("Written by")[0]
    for text in (first, report(1, format="pdf")):
        assert all(each in text for each in (*details.values(), "Зубр <b>Gears</b>", "Hall 2"))
        places = [
            text.index(each) for each in ("Helix angle", "Drawing", "Inspected by", "Signature", "Approved")
        ]
        assert places == sorted(places) and text.count("Prüfer 2") == 2
    assert b'<img src="data:image/png;base64,' in (tmp_path / "report.html").read_bytes()
    assert b"/Subtype /Image" in (tmp_path / "report.pdf").read_bytes()
    assert leadzero("records", "show", 1, "--json").json == before | {"details": details}
    assert "Order: {nb} **4711**" in leadzero("records", "show", 1).stdout

    assert "Drawing D-20 Order Serial <script>" in report(1, "--drawing", " D-20\n", "--order", "")
    assert "Hall 2" in report("--station", "g1") and "Hall 2" in report("--part", part_file(tmp_path))
    assert leadzero("records", "letterhead", "--no-logo", "--since", "all").stdout.endswith(
        "Hall 2\nNo logo is set.\n"
    )
    assert leadzero("records", "letterhead", "--company", "", "--json").json["company"] == ""


def test_a_record_keeps_the_letterhead_of_its_time(leadzero, report, store, tmp_path, monkeypatch):
    # Charts are slow to draw, and none is read here.
    monkeypatch.setattr(plots, "plot_svg", lambda *_: "")
    with store.transaction() as db:
        db.execute("UPDATE runs SET started = (2018 + 2 * id) || '-06-01T00:00:00.000+00:00'")
        db.execute("UPDATE gauge_results SET time = iif(id < 7, '2020', '2022') || ?", (MAY,))
        db.execute("UPDATE gauge_batches SET first = '2020' || :may, last = '2022' || :may", {"may": MAY})
    (logo := tmp_path / "logo.png").write_bytes(picture())
    old, newer, today = (
        [[1], ["--result", 1]],
        [[2], ["--result", 7], ["--batch", "B7"]],
        [["--station", "g1"]],
    )

    def heads(*change):
        """The company and whether there is a logo: of the records of 2020, of those of 2022, and of a log."""
        assert leadzero("records", "letterhead", *change).code == 0

        def head(which):
            return re.search(r"(\w+) Gears", report(*which))[1] + "+" * (
                b"Logo" in (tmp_path / "report.html").read_bytes()
            )

        return [" ".join({*map(head, group)}) for group in (old, newer, today)]

    assert heads("--company", "Exmaple Gears") == ["Exmaple"] * 3
    assert heads("--company", "Example Gears") == ["Exmaple", "Exmaple", "Example"]
    assert "--since all" in " ".join(leadzero("records", "letterhead").stdout.split())
    assert heads("--since", "all") == ["Example"] * 3
    assert heads("--company", "Other Gears", "--logo", logo, "--since", "2021-01-01") == [
        "Example",
        "Other+",
        "Other+",
    ]
    assert heads("--company", "Third Gears", "--no-logo") == ["Example", "Other+", "Third"]
    assert [time[:4] in ("2020", "2021") for time in change_times(store)] == [False, True]
    saved = store.query("SELECT * FROM letterheads")
    leadzero("records", "letterhead", "--company", "Third Gears")
    assert store.query("SELECT * FROM letterheads") == saved


def test_a_stored_alarm_is_shown_in_inches_too(leadzero, report):
    assert "failed. Drift -0.0100 mm, over its limit" in report("--station", "g1")
    assert "failed. Drift -0.00039 in, over its limit" in report("--station", "g1", "--inch")
    assert "-0.00039" in leadzero("gauge", "alarms", "--inch").stdout
    assert "Drift -0.0100 mm" in leadzero("gauge", "alarms", "--inch", "--json").json["alarms"][0]["text"]


def test_the_longest_texts_are_printed_whole(leadzero, report, tmp_path):
    (tmp_path / "logo.png").write_bytes(picture(size=(900, 10)))
    leadzero("records", "letterhead", *["--company", "Ж" * 80] * 4, "--logo", tmp_path / "logo.png")
    flags = [each for key in ("drawing", "order", "inspector") for each in (f"--{key}", "Щ" * 200)]
    text = report("--result", 1, *flags, format="pdf")
    assert text.count("Ж") == 4 * 80 + 80 * (text.count("Page ") - 1) and text.count("Щ") == 4 * 200


def test_nobody_signs_for_a_run_without_a_result(report):
    text = report(2, "--order", "A-1")
    assert "Order A-1" in text and "Signature" not in text and "Inspector" not in text


def test_a_batch_says_who_gauged_it_how_and_what_was_voided(store):
    text = words(batch_document(store, "B7"))
    assert (
        "Operators, and their parts Late shift (3), Early shift (2) Ball or roller diameter 3.5000 mm" in text
    )
    assert f"Void results Result Time Serial Reason M #4 T S4 chip {MARKUP} 67.1920 mm" in text
    assert text.partition("Masterings and checks")[2].split(" T ") == [
        " Time Kind Operator Master Drift Parts",
        "Mastering Setter 67.1020 mm 4",
        "Check 67.1020 mm +0.0000 mm",
        "Check 67.1020 mm -0.0100 mm, TOO LARGE",
        "Mastering Second setter 67.1020 mm -0.0100 mm, TOO LARGE 1",
        "Check Closing 67.1020 mm +0.0000 mm",
    ]
    later = words(batch_document(store, "B8"))
    assert "Operator not given" in later and "Second setter" in later and "Of the next batch" in later
    assert "Closing" not in later and "Void" not in later


def test_both_charts_of_a_batch_number_a_part_as_its_result(store):
    charts = [block.charts[0] for block in batch_document(store, "B7").blocks if isinstance(block, Charts)]
    assert [list(chart.series[0].x) for chart in charts] == [[1, 3, 5, 6, 7], [3, 5, 6, 7]]


def test_a_batch_names_each_ball_and_station(store):
    record(store, make_job(station={"name": "g2"}, gauge={"ball": 3.6}), [0.001], batch="B8")
    text = words(batch_document(store, "B8"))
    assert "3.5000 mm, 3.6000 mm the ball was changed" in text and "T g2 Mastering" in text


@pytest.mark.parametrize(("told", "ball"), [(True, "3.5000 mm"), (False, "not on record")])
def test_a_collector_knows_the_ball_unless_the_station_is_of_an_earlier_release(store, tmp_path, told, ball):
    sent = messages(store)
    for each in [] if told else sent:
        each.payload = each.payload.replace(b"ball_mm", b"unknown")
    with Store(tmp_path / "plant.sqlite") as plant:
        file_messages(plant, "leadzero", sent, Tally())
        assert f"Ball or roller diameter {ball}" in words(batch_document(plant, "B7"))


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (1, ["Verdict PASS M 67.1030 mm +0.0010 mm from the master", "inside the nearer limit by 0.0150 mm"]),
        (1, ["Operator Early shift", "Indicator's reading 1.2320 mm", "Mastering Setter", "T Check"]),
        (2, ["Verdict REPLACED", "Result 3 counts", "#3 T g1 B7 PASS", "#8 T g1 B8 "]),
        (3, ["Verdict PASS", "#2 T g1 B7 Replaced by #3"]),
        (4, ["Verdict VOID", f"The reason: chip {MARKUP}"]),
        (5, ["Verdict IN DOUBT", "A check on the master failed. Do not ship", "TOO LARGE"]),
        (6, ["Verdict PASS", "Released from doubt by QA 2", "measured on the bench"]),
        (7, ["Verdict FAIL undersize", "67.0860 mm to 67.1180 mm M is outside the limits by 0.0140 mm"]),
    ],
)
def test_a_gauged_part_says_whether_its_verdict_counts(store, result, said):
    text = words(result_document(store, result))
    assert [each for each in said if each not in text] == []


def test_a_gauged_part_takes_its_batch_s_details_and_keeps_its_own_serial(
    leadzero, report, store, tmp_path, monkeypatch
):
    # Charts are slow to draw, and none is read here.
    monkeypatch.setattr(plots, "plot_svg", lambda *_: "")
    batch = report("--batch", "B7", "--part", part_file(tmp_path), "--order", "A-1", "--serial", "1 to 7")
    assert "Drawing D-30 Order A-1 Serial 1 to 7" in batch
    assert "Drawing D-30 Order A-1 Serial Вал-001" in report("--result", 1)
    assert "Order A-2 Serial Inspector" in report("--result", 6, "--order", "A-2")
    assert "Serial S6" in report("--result", 6, "--serial", "S6")
    assert "Order A-1" in report("--batch", "B7", "--station", "g1") and "A-1" not in report("--result", 8)
    report("--batch", "B7", "--drawing", "D-29")
    assert "Drawing D-29" in report("--batch", "B7", "--part", part_file(tmp_path))
    assert [each["serial"] for each in leadzero("gauge", "list", "--json").json["results"]][2] == ""

    (alone,) = record(store, make_job(), [0.001])
    report("--batch", "", "--order", "A-3")
    assert "A-3" not in report("--result", alone.id)


def test_a_data_sheet_has_the_part_s_own_ball_and_limits(report, tmp_path):
    text = report("--part", part_file(tmp_path, gauge={"ball": 3.6, "marginal": 0.002}))
    assert "Drawing D-30" in text and "M over balls of 3.6 mm" in text and "Signature" not in text
    assert "Ball diameter 3.6000 mm Limits on M 67.0860 mm to 67.1180 mm Marginal band 0.0020 mm" in text
    by_thickness = {"limits": None, "thickness_limits": [3.1, 3.14]}
    text = report("--part", part_file(tmp_path, gauge=by_thickness), "--inch")
    assert "Limits on the tooth thickness 0.12205 in to 0.12362 in" in text and "Limits on M 2.6" in text


@pytest.mark.parametrize(
    ("args", "reason"),
    [
        (["report", 1, "--order", "x" * 201], "--order: give printable text of at most 200"),
        (["report", 1, "--inspector", "a\x1b[2J"], "--inspector: give printable"),
        (["report", 1, "--drawing", "\udcff"], "--drawing: give printable"),
        (
            ["report", "--result", 1, "--serial", "S9", "--order", "A"],
            "--serial: this part was gauged as 'Вал-001'",
        ),
        (["report", "--result", 99, "--order", "A"], "no result 99"),
        (["report", "--result", 1, "--batch", "B7"], "Give one of"),
        (["report", "--station", "g1", "--order", "A"], "A station's log has no order"),
        (["records", "letterhead", "--company", "x" * 81], "--company: give at most 4 lines"),
        (["records", "letterhead", "--company", "A", "--logo", "logo.png"], "is an SVG drawing"),
        (["records", "letterhead", "--logo", "logo.png", "--no-logo"], "not both"),
        (["records", "letterhead", "--company", "A", "--since", "soon"], "'soon' is not a time"),
        (
            ["records", "letterhead", "--company", "A", "--since", "2999-01-01"],
            "--since: that time has not come",
        ),
    ],
)
def test_bad_input_is_explained_and_nothing_is_kept(leadzero, store, tmp_path, monkeypatch, args, reason):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logo.png").write_bytes(SVG)
    outcome = leadzero(*args)
    assert outcome.code == 2 and reason in outcome.stderr
    assert store.query("SELECT 1 FROM report_details UNION SELECT 1 FROM letterheads") == []
