"""A real `leadzero serve` in a process of its own, with a simulated bench and gauge on the wire beside it."""

import asyncio
import http.client
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import tomlkit

from leadzero.controller.connect.demo_gauge import PART, STATION
from leadzero.simulators.bench import Bench
from leadzero.simulators.indicators import SimulatedIndicator, serve_tcp
from leadzero.simulators.servers import serve_modbus
from leadzero.simulators.setup import Setup

JOB = {"gear": {"teeth": 65, "module": 5}, "face_z": [240, 320]}
EMPTY = 5.0
MOVING = 2
PATIENCE_S = 90


def until(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


class Floor:
    """The devices, on a thread of their own. `shown` is what the gauge reads.

    `timeout` is for their files, where browsers may keep the devices from answering in the usual time.
    """

    def __init__(self, folder, part_name="P30", timeout=None):
        self._timeout = {"timeout": timeout} if timeout else {}
        self._held_at, self._held_s = None, 0.0
        self.rig, self.station, self.parts = folder / "rig.toml", folder / "station.toml", folder / "parts"
        self.shown = EMPTY
        self.gauge = SimulatedIndicator("mitutoyo", self.read_gauge)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._served = AsyncExitStack()
        self.parts.mkdir()
        for path in (folder / "part.toml", self.parts / "part.toml"):
            path.write_text(PART.replace('"P30"', json.dumps(part_name)), "utf-8")
        self._write_station(self.station, self.gauge, "g1")
        self.mount()

    def add_station(self, name, **more):
        """Its gauge shows the same as the first."""
        path = self.station.with_stem(name)
        self._write_station(path, SimulatedIndicator("mitutoyo", self.read_gauge), name, **more)
        return path

    def _write_station(self, path, gauge, name, **more):
        tables = tomlkit.parse(STATION.format(port=self._serve(serve_tcp(gauge)), name=name))
        tables["indicator"].update(self._timeout)
        tables["station"].update(more)
        path.write_text(tomlkit.dumps(tables), "utf-8")

    def mount(self, speed=4.0, **changes):
        """A new bench. The console reads its rig file anew for each plan."""
        self.bench = bench = self.make_bench(Setup(**changes), speed)
        tables = bench.rig_tables(
            self._serve(serve_modbus(bench.grinder)), self._serve(serve_tcp(bench.indicator))
        )
        for device in ("machine", "indicator"):
            tables[device].update(self._timeout)
        self.rig.write_text(tomlkit.dumps(tables), "utf-8")
        return bench

    def make_bench(self, setup, speed):
        return Bench(setup, self._clock, speed)

    def read_gauge(self):
        return self.shown

    def do(self, action):
        """On the devices' thread, since even a look at the grinder moves it on."""

        async def call():
            return action()

        return self._run(call())

    def axes(self):
        return self.do(self.bench.grinder.read)

    def wait_for_a_long_move(self):
        """The bench's time then stands still until it is stopped. That leaves 3 s, before the run sees a stall."""

        def hold_if_far_to_go():
            axes = self.bench.grinder.read()
            if axes["state"] == MOVING and abs(axes["target_z"] - axes["z"]) > 20:
                self._held_at = time.perf_counter()
            return self._held_at

        until(lambda: self.do(hold_if_far_to_go))

    def go_on(self):
        if self._held_at:
            self._held_at, self._held_s = None, self._held_s + time.perf_counter() - self._held_at

    def _clock(self):
        if self._held_at and self.bench.grinder.state != MOVING:
            self.go_on()
        return (self._held_at or time.perf_counter()) - self._held_s

    def close(self):
        self._run(self._served.aclose())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _serve(self, server):
        return self._run(self._served.enter_async_context(server))

    def _run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(PATIENCE_S)


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Console:
    def __init__(self, folder, *args, token=None):
        self.store, self._log, self._token = folder / "console.sqlite", folder / "console.log", token
        self.environment = os.environ | {
            "LEADZERO_HOME": str(folder / "home"),
            "LEADZERO_STORE": str(self.store),
        }
        # With pytest's own variable, NiceGUI would take itself to be under its test tools.
        self.environment.pop("PYTEST_CURRENT_TEST", None)
        self.environment["LEADZERO_TOKEN"] = token or ""
        command = [sys.executable, "-m", "leadzero", "serve", "--port", "0", *map(str, args)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self.environment, cwd=folder)
        until(lambda: "Open that" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        self.url = self.log.partition("is at ")[2].split()[0].rstrip("/")

    @property
    def log(self):
        return self._log.read_text("utf-8")

    @contextmanager
    def opened(self, path, body=None, method=None, **headers):
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=PATIENCE_S)
        usual = {"content-type": "application/json"} | (
            {"authorization": f"Bearer {self._token}"} if self._token else {}
        )
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        try:
            connection.request(method or ("GET" if body is None else "POST"), path, data, usual | headers)
            with connection.getresponse() as response:
                yield response
        finally:
            connection.close()

    def ask(self, path, body=None, method=None, **headers):
        with self.opened(path, body, method, **headers) as response:
            return Reply(response.status, response.headers, response.read())

    def api(self, path, body=None, **more):
        return self.ask(f"/api/v1{path}", body, **more)

    def run_in(self, *states):
        """The latest run, once it is in one of these states."""
        return until(lambda: (run := self.api("/status").json["run"]) and run["state"] in states and run)

    def start_moving(self, key, job=JOB, kind="capture"):
        assert self.api("/run", {"key": key, "kind": kind, "job": job}).status == 202
        question = self.run_in("waiting")["question"]
        assert self.api("/run/answer", {"question": question["id"], "yes": True}).status == 204

    def rest(self):
        self.api("/stop", method="POST")
        if self.api("/status").json["run"]:
            self.run_in("done", "aborted", "error")

    def close(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()


def find_browser():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def open_browser(path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        try:
            yield browser
        finally:
            browser.close()
