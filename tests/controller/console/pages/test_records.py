"""Records and reports in a real console: its pages, and the same through its API."""

import re
from contextlib import closing
from urllib.parse import quote

import pytest

from leadzero.controller.connect.demo_gauge import PART
from leadzero.controller.records.store import Store
from tests.console_pages import NAME, button, downloaded, expect, fill, headline, live, visit
from tests.console_rigs import Console
from tests.report_rigs import MARKUP, SVG, capture, gauge_a_batch, picture, text_of


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    (folder / "parts").mkdir()
    (folder / "parts" / "any.toml").write_text('drawing = "D-30"\n' + PART)
    with Store(folder / "console.sqlite") as store:
        capture(store, "Großrad 50%")
        capture(store, NAME, 13.05)
        gauge_a_batch(store)
    with closing(Console(folder)) as console:
        yield console
    assert "Traceback" not in console.log


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def search(page, fields):
    fill(page, fields)
    with page.expect_event("load"):
        button(page, "Search").click()
    live(page)


def test_a_report_gets_the_company_the_logo_and_what_is_typed(page, console, leadzero, tmp_path):
    def upload(content):
        # From a file, since megabytes that pass through the page would hold up its socket.
        (path := tmp_path / f"{MARKUP}.png").write_bytes(content)
        page.locator("input[type=file]").set_input_files(path)

    visit(page, console, "/setup")
    link(page, "Company and logo").click()
    live(page)
    fill(page, {"Company": f"{NAME}\nHall 2"})
    button(page, "Save").click()
    expect(page.locator(".paper-head")).to_contain_text(NAME)
    upload(SVG)
    expect(page.locator(".field.wrong")).to_contain_text(f"'{MARKUP}.png' is an SVG drawing")
    upload(picture() + bytes(7_000_000))
    expect(page.locator(".field.wrong")).to_contain_text("over 7 MB")
    expect(page.locator(".card img")).to_have_count(0)
    upload(picture("GIF", comment=SVG) + SVG)
    expect(page.get_by_alt_text("Logo")).to_have_js_property("naturalWidth", 120)

    visit(page, console, "/records/1")
    expect(link(page, "Company and logo")).to_have_attribute("href", "/setup/reports")
    fill(page, {"Drawing": MARKUP, "Order": "x" * 201})
    link(page, "HTML").click()
    expect(page.locator(".field.wrong")).to_contain_text("at most 200 characters")
    # The last field is not left, and nothing is saved, before the report is asked for.
    fill(page, {"Order": "A-4711", "Serial": "Вал-9", "Inspector": "QA 2"})
    report = downloaded(page, link(page, "HTML"))
    details = f"Drawing {MARKUP} Order A-4711 Serial Вал-9 Inspector QA 2"
    assert details in text_of(report) and f"{NAME} Hall 2" in text_of(report) and b'alt="Logo"' in report
    assert b"/Subtype /Image" in downloaded(page, link(page, "PDF"))
    assert leadzero("report", 1, "--store", console.store, "-o", tmp_path / "r.html").code == 0
    assert (tmp_path / "r.html").read_bytes().split(b"<footer")[0] == report.split(b"<footer")[0]
    visit(page, console, "/records/1")
    expect(page.get_by_label("Drawing")).to_have_value(MARKUP)

    visit(page, console, "/setup/reports")
    fill(page, {"Company": "Example Drives"})
    button(page, "Save").click()
    expect(page.get_by_text("The top of a report, for the records from")).to_be_visible()
    assert f"{NAME} Hall 2" in text_of(console.api("/records/1/report.html").body)
    page.get_by_label("Use them for").click()
    page.get_by_role("option", name="All records").click()
    expect(page.get_by_text("Not saved yet.")).to_be_visible()
    button(page, "Save").click()
    expect(page.get_by_text("The top of a report, for all records")).to_be_visible()
    assert "Example Drives" in text_of(console.api("/records/1/report.html").body)
    visit(page, console, "/records?search=a-47")
    expect(page.locator(".list tr")).to_have_text([re.compile("Record"), re.compile(re.escape(MARKUP))])


def test_a_search_leads_to_a_gauged_part_and_to_its_batch(page, console):
    visit(page, console, "/records/parts?prat=P65&" + quote(MARKUP) + "=1")
    expect(page.get_by_role("alert").filter(has_text="'prat'")).to_contain_text("Did you mean 'part'?")
    expect(page.locator(".ignored")).to_contain_text(MARKUP)
    search(page, {"Any name": "вАЛ"})
    expect(page.locator(".list tr")).to_have_count(2)
    expect(page.locator(".ignored")).to_have_count(0)
    search(page, {"Any name": "", "Serial": "ｓ2", "Batch": "7"})
    expect(page.locator(".list tr")).to_have_count(3)

    link(page, "#2").click()
    live(page)
    expect(headline(page, "Verdict")).to_have_text("REPLACED")
    expect(page.get_by_role("textbox")).to_have_count(3)
    link(page, "#3").click()
    expect(headline(page, "Verdict")).to_have_text("PASS")
    link(page, "Its batch").click()
    page.wait_for_url(re.compile("/records/batch"))
    live(page)
    expect(page.locator(".lz-table", has_text="Void results")).to_contain_text(MARKUP)
    expect(page.get_by_label("Drawing")).to_have_value("D-30")
    assert console.api("/gauge/details?batch=B7").json["drawing"] == "", "opening a page saves nothing"
    fill(page, {"Order": "A-1"})
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved with the record.")).to_be_visible()
    link(page, "#4").click()
    expect(headline(page, "Verdict")).to_have_text("VOID")
    live(page)
    assert "Drawing D-30 Order A-1 Serial S4" in text_of(downloaded(page, link(page, "HTML")))
    for id, reason in (("99", "no result 99"), ("9" * 30, "names no gauged part")):
        visit(page, console, f"/records/part?id={id}")
        expect(page.locator(".trouble")).to_contain_text(reason)


def test_runs_are_found_by_a_piece_of_a_name_and_their_traces_are_overlaid(page, console):
    visit(page, console, "/records?part=GROSS")
    expect(page.get_by_text("Nothing matches.")).to_be_visible()
    search(page, {})
    expect(page.locator(".list tr")).to_have_text([re.compile("Record"), re.compile("Großrad 50%")])
    visit(page, console, "/records/compare?id=1&id=2")
    chart = page.locator(".lz-charts", has_text="Traces, overlaid").locator(".chart")
    expect(chart.locator("canvas")).to_be_visible()
    drawn = chart.evaluate("chart => getElement(chart).chart.getOption().series.filter(each => each.name)")
    assert [(each["name"], each["symbol"], each["lineStyle"]["type"]) for each in drawn[:2]] == [
        ("#1", "circle", "solid"),
        ("#2", "rect", "dashed"),
    ]
    first, second = (abs(each["data"][-1][1] - each["data"][0][1]) for each in drawn[:2])
    assert first < 3 and second > 15
    assert "Traces, overlaid" in text_of(downloaded(page, link(page, "HTML")))


def test_the_api_searches_by_a_piece_of_a_name_and_keeps_whole_names_whole(console):
    for path, count in {
        "/records?part=Gro": 0,
        "/records?part_contains=GROSS": 1,
        "/records?search=%25": 1,
        "/gauge/results?part=P3": 0,
        "/gauge/results?part_contains=p3&batch_contains=8&station_contains=G&serial_contains=s": 1,
        f"/gauge/results?search={quote('ВАЛ')}": 1,
        "/gauge/batches?search=b": 2,
        "/gauge/batches?batch=B7": 1,
    }.items():
        (found,) = console.api(path).json.values()
        assert len(found) == count, path
    assert console.api("/gauge/results.csv?serial_contains=s2").body.count(b"\r\n") == 4


def test_the_api_keeps_details(console):
    for path, report in (
        ("/records/2/details", "/records/2/report.html"),
        ("/gauge/details?batch=B8", "/gauge/report.html?batch=B8"),
        ("/gauge/results/7/details", "/gauge/results/7/report.html"),
    ):
        assert console.api(path, {"order": "old", "inspector": "QA 3"}).status == 200
        kept = console.api(path, {"order": NAME}).json
        assert (kept["order"], kept["inspector"]) == (NAME, "QA 3") and console.api(path).json == kept
        assert f"Order {NAME}" in text_of(console.api(report).body)
        for body in ({"oder": "A"}, {"order": 7}, {"order": "\0"}, {"order": "\ud800"}):
            assert [*console.api(path, body).json["fields"]] == [*body]
    assert console.api("/records/2").json["details"]["order"] == NAME
    assert console.api("/gauge/results/7").json["standing"] == "fail"
    for path, status in {"/records/9": 404, "/gauge/results/9": 404, "/gauge": 400}.items():
        assert console.api(f"{path}/details?batch=none", {"order": "A"}).status == status


def test_every_route_names_a_key_that_it_ignores(console):
    plain, mistyped = console.api("/records"), console.api("/records?prat=P65")
    warning = "There is no key 'prat', so it was ignored. Did you mean 'part'?"
    assert (mistyped.status, mistyped.json) == (200, plain.json | {"warnings": [warning]})
    assert (mistyped.headers["leadzero-warning"], plain.headers["leadzero-warning"]) == (warning, None)

    routes = console.api("/openapi.json").json["paths"]
    for path, route in ((path, each["get"]) for path, each in routes.items() if "get" in each):
        keys = [each["name"] for each in route.get("parameters", ()) if each["in"] == "query"]
        path = path.format(id=1, format="csv" if "results.{" in path else "html")
        # The values are wrong for some, so that no report need be drawn. A refusal names the key too.
        with console.opened(f"/api/v1{path}?zzz=1&" + "&".join(f"{key}=x" for key in keys)) as reply:
            assert re.findall("no key '(.*?)'", reply.headers["leadzero-warning"]) == ["zzz"], path

    export = console.api("/gauge/results.csv?Batch=B8")
    assert export.body == console.api("/gauge/results.csv").body
    assert "Did you mean 'batch'?" in export.headers["leadzero-warning"]
    assert "given 2 times" in console.api("/gauge/results?batch=B7&batch=B8").json["warnings"][0]
    solved = console.api("/solve/span?inch=1", {"teeth": 30, "module": 2}).json
    assert solved["k"] == 4 and "takes no keys" in solved["warnings"][-1]
    odd = console.api("/records?" + quote("Я\r\nx: 1" + "ы" * 500) + "=1&" + "&".join(map(str, range(999))))
    assert (odd.status, odd.headers["x"], len(odd.json["warnings"])) == (200, None, 6)
    assert len(odd.headers["leadzero-warning"]) < 2000
