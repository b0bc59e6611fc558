"""The console in Chromium: a reading's way to the screen, the heartbeat under load, and pages of a large store."""

import argparse
import json
import re
import tempfile
import threading
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

from benchmarks.gauge_million import fill
from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store
from leadzero.simulators.setup import Setup
from tests.console_rigs import EMPTY, Console, Floor, find_browser, open_browser

PAGES = {
    "records": "/records",
    "records of a part, long ago": "/records?part=P77&until=2020-02-01",
    "records, a mix that none has": "/records?kind=capture&status=running",
    "records, page 4,000": "/records?offset=100000",
    "a trace, with its charts": "/records/1",
    "gauged parts": "/records/parts",
    "failed parts of a month": "/records/parts?part=P31&verdict=fail&since=2020-01-01&until=2020-01-31",
    "gauged parts, a mix that none has": "/records/parts?station=g2&part=none",
    "a piece of a name that none has": "/records/parts?search=zz",
    "a piece of 4,000 serials": "/records/parts?search=123",
    "a piece of 111,111 old serials": "/records/parts?serial_contains=s2",
    "records by a piece of a name": "/records?search=p7",
    "a gauged part": "/records/part?id=500000",
    "batches": "/records/batches",
    "a batch, with its charts": "/records/batch?batch=B7&part=P30",
    "all stations": "/gauge",
    "a station, with its charts": "/gauge/station?name=g2",
}
# What a list must find in a result, beside its lists.
_NEEDED = (
    *("lead_mm", "helix_angle_deg", "hand", "uncertainty_deg", "lead_uncertainty_mm", "slope_deg_per_mm"),
    *("calibration_deg_per_mm", "wobble_rad", "uncertainty_if_teeth_differ_deg", "needs_more_teeth"),
)
# Notes each new text of an element, once the frame that shows it has been drawn.
WATCH = """selector => {
  window.seen = [];
  const element = document.querySelector(selector);
  new MutationObserver(() => {
    const text = element.textContent;
    requestAnimationFrame(() => setTimeout(() => seen.push([Date.now() / 1000, text])));
  }).observe(element, {childList: true, characterData: true, subtree: true});
}"""
READY = """() => window.socket?.connected && document.querySelector('.card')
  && [...document.querySelectorAll('.chart')].filter(chart => chart.checkVisibility({visibilityProperty: true}))
    .every(chart => chart.querySelector('canvas')) && performance.now()"""


def fill_runs(store: Store, count: int) -> None:
    """One whole trace, and then short records of 400 parts, one every minute from 2020 on."""
    run_trial(Setup(), job_for(Setup(), trace=True), store=store)
    whole = get_run(store, 1).result
    short = {key: whole[key] for key in _NEEDED} | {"flanks": [], "budget_deg": {}, "warnings": []}
    with store.transaction() as db:
        db.execute(
            """
            WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
            INSERT INTO runs SELECT
                i, iif(i % 10, 'capture', 'trace'), iif(i % 53, 'done', 'aborted'),
                strftime('%Y-%m-%dT%H:%M:%f+00:00', 1577836800 + 60 * i, 'unixepoch'), NULL, 'P' || (i % 400),
                1, '0.1.0', '{}', ?, ''
            FROM n
            """,
            (count, json.dumps(short)),
        )


def large_store(folder: Path, count: int) -> int:
    """Gives how many records of each kind it has. One that was kept is used as it is."""
    with Store(folder / "console.sqlite") as store:
        if not store.query("SELECT 1 FROM runs LIMIT 1"):
            fill_runs(store, count)
            fill(store, count)
        return store.query("SELECT count(*) FROM gauge_results")[0][0]


def page_times(page, folder: Path, count: int) -> None:
    print(
        f"From asking to drawn, with {count:,} runs and {count:,} gauged parts (ms: first time, median of 5)"
    )
    with closing(Console(folder)) as console:
        for name, path in PAGES.items():
            times = []
            for _ in range(5):
                page.goto(console.url + path, wait_until="commit")
                times.append(page.wait_for_function(READY).json_value())
            print(f"  {name:<36}{times[0]:6.0f}{median(times):6.0f}")


def delays(sent: list[tuple[float, float]], seen: list[tuple[float, str]]) -> list[float]:
    """From the indicator first sending a value to its being drawn. A value sent twice over cannot be timed."""
    changes = [(at, value) for (_, before), (at, value) in pairwise(sent) if value != before]
    found = []
    for drawn, text in seen:
        if number := re.match(r"[+-][\d.]+", text):
            times = [at for at, value in changes if value == float(number[0]) and 0 < drawn - at < 2]
            found += [1000 * (drawn - at) for at in times if len(times) == 1]
    return found


def summary(name: str, ms: list[float]) -> None:
    most_of = quantiles(ms, n=20, method="inclusive")[-1]
    print(f"  {name:<36}median {median(ms):.0f}, 95 % {most_of:.0f}, most {max(ms):.0f} ({len(ms)} values)")


class Timed(Floor):
    """Notes when each value leaves an indicator, and when each heartbeat reaches the machine."""

    def __init__(self, folder: Path) -> None:
        self.dial, self.deviations, self.beats = [], [], []
        super().__init__(folder)

    def read_gauge(self) -> float:
        self.deviations.append((time.time(), round(-0.5 * self.shown, 4)))
        return self.shown

    def make_bench(self, *args):
        bench = super().make_bench(*args)
        shown, write = bench.stylus.shown, bench.grinder.write

        def timed_shown(now):
            value = shown(now)
            self.dial.append((time.time(), round(value, 3)))
            return value

        def timed_write(name, value):
            if name == "heartbeat":
                self.beats.append(time.time())
            write(name, value)

        bench.stylus.shown, bench.grinder.write = timed_shown, timed_write
        return bench


def live_times(page, folder: Path) -> None:
    with (
        closing(Timed(folder)) as floor,
        closing(Console(folder, "--config", floor.rig, "--config", floor.station)) as console,
    ):
        print("From the indicator's sending a value to the drawn frame (ms)")
        floor.shown = 0.0
        page.goto(f"{console.url}/gauge/station?name=g1")
        page.get_by_role("button", name="Confirm").click()
        page.get_by_text("Take it out").wait_for()
        floor.shown = EMPTY
        page.get_by_text("Put in a part").wait_for()
        page.evaluate(WATCH, ".deviation")
        for step in range(1, 100):
            floor.shown = step * 0.01
            page.wait_for_timeout(130)
        floor.shown = EMPTY
        summary("gauge station", delays(floor.deviations, page.evaluate("seen")))

        floor.mount(speed=1)
        console.start_moving("dial")
        page.goto(f"{console.url}/run")
        page.wait_for_selector("html[data-link=live]")
        page.evaluate(WATCH, ".raw")
        page.get_by_text("flank 3 of").first.wait_for(timeout=120_000)
        summary("capture's dial", delays(floor.dial, page.evaluate("seen")))
        console.run_in("done")

        print("Between heartbeats during a capture (ms; the machine stops at 2000)")
        summary("with its page open", [1000 * (b - a) for a, b in pairwise(floor.beats)])
        floor.mount(speed=1)
        floor.beats.clear()
        console.start_moving("loaded")
        page.goto(f"{console.url}/run")
        ended, replies = threading.Event(), []

        def load(path: str) -> None:
            while not ended.is_set():
                replies.append((path, console.ask(path).status))

        paths = ["/api/v1/records/1/report.pdf"] * 2 + ["/records/1"]
        loaders = [threading.Thread(target=load, args=(path,)) for path in paths]
        for loader in loaders:
            loader.start()
        state = console.run_in("done", "error")["state"]
        ended.set()
        for loader in loaders:
            loader.join()
        pdfs, pages = (replies.count((path, 200)) for path in paths[1:])
        summary(f"beside {pdfs} PDFs and {pages} pages", [1000 * (b - a) for a, b in pairwise(floor.beats)])
        print(f"  That capture ended as: {state}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--only", choices=("live", "pages"))
    parser.add_argument(
        "--keep", type=Path, help="A folder in which the large store is kept for the next run."
    )
    args = parser.parse_args()
    if not (path := find_browser()):
        parser.error("Chromium is not on PATH.")
    if args.only != "pages":
        with tempfile.TemporaryDirectory() as folder, open_browser(path) as browser:
            live_times(browser.new_page(), Path(folder))
    if args.only != "live":
        with tempfile.TemporaryDirectory() as scratch:
            folder = (args.keep or Path(scratch)).resolve()
            count = large_store(folder, args.records)
            with open_browser(path) as browser:
                page_times(browser.new_page(), folder, count)


if __name__ == "__main__":
    main()
