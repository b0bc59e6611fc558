"""Results on their way to JSON, into the store, and back."""

import json
import pickle

import pytest

from leadzero.controller.connect.simulated import job_for, run_trial
from leadzero.controller.measure.procedures import stored_result
from leadzero.controller.measure.results import to_json
from leadzero.controller.records.runs import get_run
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import Message, in_units, joined
from leadzero.simulators.populations import plainly_worn
from leadzero.simulators.setup import Setup


def test_a_message_is_text_in_mm_and_shows_its_lengths_in_inches():
    where = Message("Z {low:.1f (mm)} to {high:.1f mm}", low=254, high=279.4)
    message = joined(
        [Message("{name}: {where}, {angle:.1f}°.", name="Shaft 20 mm {x}", where=where, angle=13), "Done."]
    )
    assert message == json.loads(json.dumps(message)) == "Shaft 20 mm {x}: Z 254.0 to 279.4 mm, 13.0°. Done."
    for each in (message, pickle.loads(pickle.dumps(message))):
        assert in_units(each, True) == "Shaft 20 mm {x}: Z 10.0000 to 11.0000 in, 13.0°. Done."
    assert in_units("Shaft 20 mm", True) == "Shaft 20 mm"


@pytest.mark.parametrize("trace", [False, True])
def test_a_stored_result_comes_back_whole_with_its_quantities(trace):
    setup = plainly_worn(Setup())
    with Store(":memory:") as store:
        result = run_trial(
            setup, job_for(setup, trace=trace, flanks=3, face_z=(244, 320)), store=store
        ).result
        run = get_run(store, result.id)
    assert stored_result(run) == result and run.result == to_json(result)
    shown = [in_units(warning, True) for warning in stored_result(run).warnings]
    assert len(shown) == 2 and all(" in" in warning and " mm" not in warning for warning in shown)


def test_a_parts_name_is_never_taken_for_a_length(leadzero):
    with Store() as store:
        run_trial(plainly_worn(Setup()), job_for(Setup(), part="Shaft 20 mm", flanks=1), store=store)
    shown = leadzero("records", "show", 1, "--inch").stdout
    assert "Shaft 20 mm" in shown and shown.count(" mm") == 1
