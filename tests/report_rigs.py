"""Pictures to upload, and a store with a little of everything that a report can say."""

import html
import io
import re
import time

from PIL import Image

from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.records.gauge_doubts import release_results
from leadzero.controller.records.gauge_results import void_result
from leadzero.simulators.setup import Setup
from tests.gauge_rigs import ZERO, make_job, master, record

MARKUP = "<img src=x onerror=alert(1)>"
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><script>alert(1)</script></svg>'
SMALL = {"teeth": 19, "module": 3, "face_z": (290.0, 320.0), "z_limits": (275.0, 335.0)}


def picture(format="PNG", size=(120, 40), mode="RGB", colour="navy", **options):
    file = io.BytesIO()
    Image.new(mode, size, colour).save(file, format, **options)
    return file.getvalue()


def text_of(page):
    """What a reader sees of an HTML report, which must hold no script and load nothing."""
    source = page.decode()
    assert "<script" not in source and "<img src=x" not in source
    assert set(re.findall(r'(?:src|href)="(\w*)', source)) == {"data"}
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", source)).split())


def capture(store, part="", helix_angle=13.0, **changes):
    setup = Setup(**SMALL, helix_angle=helix_angle, **changes)
    assert run_trial(setup, job_for(setup, part=part, flanks=3), store=store).result


def gauge_a_batch(store):
    """Batch B7 of P30 has the results 1 to 7, and B8 the result 8.

    1 passes. 2 fails, and is replaced by 3. 4 is void. A check then fails, which puts 5 and 6 in doubt, and 6 is
    released. 7 fails, on a new mastering.
    """
    job = make_job()

    def in_turn(step, *args, **options):
        # Times are stored to the millisecond, and no gauge works that fast.
        time.sleep(0.002)
        step(store, job, *args, **options)

    in_turn(master, operator="Setter")
    for size, serial in ((0.001, "Вал-001"), (0.03, "S2"), (0.002, "S2"), (0.09, "S4")):
        in_turn(record, [size], serial=serial, batch="B7", operator="Early shift")
    void_result(store, 4, f"chip {MARKUP}")
    in_turn(master, kind="check")
    for serial in ("S5", ""):
        in_turn(record, [0.003], serial=serial, batch="B7", operator="Late shift")
    in_turn(master, ZERO + 0.02, "check")
    release_results(store, [6], "QA 2", "measured on the bench")
    in_turn(master, ZERO + 0.02, operator="Second setter")
    in_turn(record, [-0.04], serial="S7", batch="B7", operator="Late shift")
    in_turn(master, ZERO + 0.02, "check", operator="Closing")
    in_turn(record, [-0.01], serial="S2", batch="B8")
    in_turn(master, ZERO + 0.02, "check", operator="Of the next batch")
