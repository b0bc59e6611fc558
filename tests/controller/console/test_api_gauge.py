"""The gauge routes of a real console."""

import json
from dataclasses import asdict

from leadzero.controller.records.gauge_results import list_batches
from leadzero.controller.records.gauge_stations import overview
from leadzero.controller.records.store import Store
from tests.console_rigs import Console
from tests.gauge_rigs import make_job, record


def test_the_schema_describes_every_key_of_a_response(tmp_path):
    console = Console(tmp_path)
    try:
        with Store(console.store) as store:
            results = record(store, make_job(), [0.02])
            stored = {"results": results, "batches": list_batches(store), "stations": overview(store)}
        schemas = console.api("/openapi.json").json["components"]["schemas"]
        for route, (item,) in stored.items():
            sent = console.api(f"/gauge/{route}").json
            assert sent == json.loads(json.dumps({route: [asdict(item)]}))
            assert list(schemas[type(item).__name__]["properties"]) == list(sent[route][0])
    finally:
        console.close()
