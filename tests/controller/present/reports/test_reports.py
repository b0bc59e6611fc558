"""`leadzero report`, read back as a customer would read it."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

from leadzero.controller.connect.demo_gauge import PART
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.console.pages.records.listing import outcome_cell
from leadzero.controller.gauge.studies import StudySettings, record_study
from leadzero.controller.measure.lead.charts import helix_charts
from leadzero.controller.measure.procedures import PROCEDURES, stored_result
from leadzero.controller.measure.runout.run import RunoutResult
from leadzero.controller.present.document import Document, Facts, Signatures, Table, Words
from leadzero.controller.present.writers import fonts
from leadzero.controller.present.writers.files import render
from leadzero.controller.records.gauge_results import PartResult, add_result, void_result
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store, utc_now
from leadzero.simulators.setup import Flaw, Setup

NAME = "<script>alert(1)</script> =1+1 Шестерня"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("reports") / "records.sqlite"
    with Store(path) as store:
        burred = Setup(flaws=(Flaw(0.015, 0.4, 0.05),))
        run_trial(burred, job_for(burred, part=NAME), store=store)
        nominal = {"teeth": 65, "module": 5, "helix_angle": 13}
        run_trial(Setup(helix_angle=13.01), job_for(Setup(), trace=True, gear=nominal), store=store)
        run_trial(Setup(), fault="unplugged", after_move=3, store=store)
        readings = [
            [p, who, 67 + p / 100 + (p * n % 3) / 2000]
            for p in range(1, 6)
            for who in ("Ana", "<b>李")
            for n in (1, 2)
        ]
        record_study(
            store,
            "rr",
            StudySettings(readings=[[str(p), *rest] for p, *rest in readings], tolerance=0.1),
            "P30",
        )
        readings = [["", "", 67.102 + n % 3 / 2000] for n in range(25)]
        record_study(
            store,
            "type1",
            StudySettings(readings=readings, tolerance=0.032, reference=67.102),
            "",
        )
        for number, m in enumerate([67.1, 67.102, 67.123, 67.104, 67.2, 67.1], 1):
            limits = {"low_mm": 67.086, "high_mm": 67.118, "master_mm": 67.102, "resolution_mm": 0.0005}
            verdict = (
                {"verdict": "fail", "size": "oversize"} if m > 67.118 else {"verdict": "pass", "size": ""}
            )
            labels = {
                "station": "g1",
                "part": "P30" if number < 6 else "P31",
                "batch": "B7",
                "serial": f"S{number}",
            }
            times = {"uid": str(number), "time": utc_now(), "mastered": utc_now()}
            sizes = {"reading_mm": 0, "deviation_mm": m - 67.102, "m_mm": m, "each_m_mm": (m,)}
            add_result(store, PartResult(**limits, **verdict, **labels, **times, **sizes))
        void_result(store, 5, "chip")
    return path


@pytest.fixture
def report(leadzero, store, tmp_path):
    """The HTML's text, and the PDF."""

    def write(*args):
        page, pdf = map(
            Path, leadzero("report", *args, "--store", store, "-o", tmp_path, "--json").json["files"]
        )
        source = page.read_text("utf-8")
        assert "<script" not in source and set(re.findall(r'(?:src|href)="(\w*)', source)) == {"data"}
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source)).split()), pdf.read_bytes()

    return write


def test_a_capture_says_the_same_in_both_files(report, pdf_text, store):
    with Store(store) as records:
        result = get_run(records, 1).result
    page, pdf = report(1)
    for text in (page, " ".join(pdf_text(pdf).split())):
        for words in (
            NAME,
            "SIMULATED",
            f"{result['helix_angle_deg']:.4f}°",
            f"± {result['total_uncertainty_deg']:.4f}°",
            f"{result['lead_mm']:.3f} mm",
            f"± {result['uncertainty_deg']:.5f}°",
            "65 teeth, module 5",
        ):
            assert words in text
        assert re.search(r"Left out Flank 1: \d+ points? at Z 2[67]\d", text)


def test_a_trace_has_its_class_and_its_caveat_and_every_page_is_marked(report, pdf_text):
    page, pdf = report(2)
    assert "Helix chart" in page and "class reached" in page and "not a traceable calibration" in page
    # The limits of the class that was reached would make every gear look like a pass.
    assert "Allowed" not in page and "Limit" not in page
    pages = pdf_text(pdf).split("\f")[:-1]
    assert len(pages) > 1 and all("SIMULATED" in each for each in pages)


def test_the_helix_chart_is_to_scale_and_keeps_its_traces_apart(store):
    with Store(store) as records:
        trace = stored_result(get_run(records, 2)).trace
    (chart,) = helix_charts(trace, inch=False).charts
    traces, means = chart.series[::2], chart.series[1::2]
    assert chart.y.span == (240, 320) and f"One division is {chart.x.division:g} µm" in chart.x.label
    assert max(traces[0].x) < min(traces[1].x) and max(traces[1].x) < min(traces[2].x) < chart.x.span[1]
    for mean, flank in zip(means, trace.flanks, strict=True):
        over_the_face = (mean.x[1] - mean.x[0]) / (mean.y[1] - mean.y[0]) * 80
        assert abs(over_the_face) == pytest.approx(abs(flank.slope_um), abs=0.2)


def test_a_runout_chart_peaks_at_the_high_spot():
    figures = {"total_mm": 0.02, "eccentricity_mm": 0.01, "high_spot_deg": 90, "out_of_round_mm": 0}
    result = RunoutResult(c_deg=(0, 90, 180), deviation_mm=(0, 0.01, 0), words="", **figures)
    fitted = PROCEDURES["runout"].blocks(result, False)[-1].charts[0].series[1]
    assert max(zip(fitted.y, fitted.x, strict=True)) == (10, 90)


def test_a_run_that_failed_gives_its_cause_and_no_figure(report):
    page, _ = report(3)
    assert "This run has no result" in page and "The machine is stopped" in page and "Helix angle" not in page


def test_studies(report):
    page, _ = report(4)
    assert (
        "Gauge R&R of 5 parts, 2 operators and 2 trials" in page
        and "<b>李" in page
        and "SIMULATED" not in page
    )
    assert "Type 1 study of 25 readings" in report(5)[0]


def test_the_analysis_of_variance_follows_the_units(report):
    in_mm = re.search(r"variance Source DF SS MS F p Part 4 (\S+)", report(4)[0])[1]
    in_inches = re.search(r"square inches Source DF SS MS F p Part 4 (\S+)", report(4, "--inch")[0])[1]
    assert float(in_inches) == pytest.approx(float(in_mm) / 25.4**2, rel=1e-3)


def test_the_list_of_records_marks_a_verdict_and_names_it(store):
    with Store(store) as records:
        trace, study = get_run(records, 2), get_run(records, 5)
    assert outcome_cell(trace, False).mark == ""
    failed = outcome_cell(replace(trace, result=trace.result | {"verdict": "fail"}), False)
    assert (failed.mark, failed.text[:10]) == ("fail", "FAIL, 13.0")
    for verdict, mark in (("capable", "pass"), ("not capable", "fail")):
        cell = outcome_cell(replace(study, result=study.result | {"verdict": verdict}), False)
        assert (cell.text, cell.mark) == (verdict, mark)


@pytest.mark.parametrize("kind", ["table", "facts"])
@pytest.mark.parametrize("count", [2, 12])
def test_no_page_holds_only_the_signatures(pdf_text, kind, count):
    rows = [(f"row{number}", "1", "") for number in range(1, count + 1)]
    last = Table("Last", "ABC", rows) if kind == "table" else Facts("Last", rows)
    lengths = set()
    # The end of the report moves over the foot of the first page, in steps lower than the signatures.
    for lines in range(34 - count, 50 - count, 3):
        blocks = [Words("", ["text"] * lines), last, Signatures([("Inspected by", ""), ("Approved by", "")])]
        pages = pdf_text(render(Document("Report", "", "report", blocks), "pdf").content).split("\f")[:-1]
        assert f"row{count}" in pages[-1] and "Inspected by" in pages[-1]
        lengths.add(len(pages))
    assert lengths == {1, 2}


def test_a_batch_counts_without_its_void_parts(report):
    page, _ = report("--batch", "B7", "--part", "P30", "--inch")
    assert "Measured 4 and 1 void Pass 3 75.0 % Marginal 0 0.0 % Fail 1 25.0 %" in page
    assert "S3 FAIL, oversize 2.64264 in" in page
    assert (
        re.search(r"Void results Result Time Serial Reason M #5 \S+ \S+ S5 chip", page)
        and page.count("S5") == 1
    )
    assert "A chart needs two parts" in report("--batch", "B7", "--part", "P31")[0]


def test_a_data_sheet(report, pdf_text, tmp_path):
    (tmp_path / "part.toml").write_text(PART)
    page, pdf = report("--part", tmp_path / "part.toml")
    assert "Span over 4 teeth 21.5926 mm" in page and "21.5926 mm" in pdf_text(pdf)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ([], "Give one of"),
        ([1, "--batch", "B7"], "Give one of"),
        ([99], "no record 99"),
        (["--batch", "B8"], "no batch 'B8'"),
        (["--batch", "B7"], "'P30', 'P31'"),
        ([1, "-o", "report.doc"], ".html or .pdf"),
    ],
)
def test_bad_requests_are_explained(leadzero, store, args, words):
    outcome = leadzero("report", *args, "--store", store)
    assert outcome.code == 2 and words in outcome.stderr


def test_a_sign_that_no_font_has_is_given_by_its_number(monkeypatch, pdf_text):
    monkeypatch.setattr(fonts, "system_fonts", list)
    document = Document("Title", "Ωmega 齿 ترس\x1b", "name", [Words("", ["**not bold** {nb}"])])
    text = pdf_text(render(document, "pdf").content)
    assert "Ωmega [U+9F7F]" in text and "**not bold** {nb}" in text and "Page 1 of 1" in text


def test_a_second_font_garbles_none_of_the_text_after_it(monkeypatch, pdf_text):
    monkeypatch.setattr(fonts, "system_fonts", lambda: [fonts.REGULAR.with_name("STIXGeneral.ttf")])
    # A script capital that DejaVu Sans lacks.
    name = "𝒜" * 100 + " Pinion 4711" * 12
    rows = [["𝒜" * count, "13.00017°"] for count in (1, 90, 2)]
    document = Document(
        "Title", name, "name", [Words("", [name, "67.1022 mm"]), Table("", ["Part", "Angle"], rows)]
    )
    text = "".join(pdf_text(render(document, "pdf").content).split())
    assert text.count(name.replace(" ", "")) == 2 and text.count("13.00017°") == 3 and "67.1022mm" in text


def test_a_long_table_wraps_and_repeats_its_headings(pdf_text):
    rows = [[str(number), "W" * 200] for number in range(60)]
    pages = pdf_text(
        render(Document("T", "", "t", [Table("", ["Number", "Serial"], rows, 2)]), "pdf").content
    ).split("\f")[:-1]
    assert (
        len(pages) > 1
        and all("Serial" in page for page in pages)
        and "".join(pages).count("W") == 60 * 200 + len(pages)
    )
