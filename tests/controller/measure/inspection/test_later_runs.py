"""The other side is not joined to a record whose gear the machine's later records show to be gone."""

from dataclasses import replace

import pytest

from benchmarks.inspection_trials import in_shop
from leadzero.controller.errors import InputError
from leadzero.controller.records.runs import add_points, begin_run, end_run, get_points, get_run
from leadzero.controller.records.store import Store
from leadzero.simulators.bench import Bench
from leadzero.simulators.setup import Setup

GEAR = Setup(teeth=9, module=3, face_z=(300.0, 320.0), z_limits=(255.0, 335.0))
ELSEWHERE = {"machine": {"url": "opc.tcp://another"}}


def measured(store, setup=GEAR, by_hand=lambda _: None, kind="inspect", rig=None, **job):
    async def work(shop):
        by_hand(shop.bench)
        return await shop.run(kind, **{} if "turned" in job else {"flanks": 1}, **job)

    return in_shop(setup, work, store, **rig or {})


@pytest.fixture(scope="module")
def first_side():
    with Store(":memory:") as store:
        measured(store)
        return get_run(store, 1), get_points(store, 1)


@pytest.fixture
def shop_store(store, first_side):
    """Record 1 is the first side of GEAR."""
    run, points = first_side
    add_points(store, begin_run(store, run.kind, run.settings, simulated=True), points)
    end_run(store, 1, "done", run.result)
    return store


@pytest.mark.parametrize(
    ("later", "words"),
    [
        # On a keyed arbor, the twin's teeth stand at the same C.
        ({"setup": replace(GEAR, seed=1)}, "right flanks in other places"),
        ({"setup": replace(GEAR, start_c=GEAR.start_c - 3)}, "right flanks in other places"),
        ({"setup": replace(GEAR, teeth=11), "kind": "capture"}, "a gear with 11 teeth"),
        ({"by_hand": lambda bench: bench.turn_on_arbor(100), "turned": 1}, "turned on its arbor"),
    ],
    ids=["a twin", "mounted anew", "another kind", "turned"],
)
def test_a_gear_that_has_gone_is_refused_before_anything_moves(shop_store, later, words):
    measured(shop_store, **later)

    async def work(shop):
        shop.bench.change_side()
        with pytest.raises(InputError, match=f"Record 2 was made on this machine after record 1.*{words}"):
            await shop.run(other_side=1)
        assert shop.bench.grinder.writes == 0

    in_shop(GEAR, work, shop_store)


def test_runs_that_leave_the_gear_in_its_place_do_not_hinder_the_join(shop_store):
    # The same side from another tooth, another gear on the same shaft, and a twin on another machine.
    measured(shop_store, by_hand=lambda bench: bench.reseat(GEAR.start_c + 80), pitch_z=316)
    measured(shop_store, replace(GEAR, teeth=11, face_z=(270.0, 285.0), start_z=280), kind="capture")
    measured(shop_store, replace(GEAR, seed=1), rig=ELSEWHERE)
    both, again = (measured(shop_store, by_hand=Bench.change_side, other_side=1) for _ in range(2))
    assert (both.joined, again.joined) == ((1,), (1,))
    warning = f"Record {both.id} has the other side of record 1 already"
    assert [warning in str(each.warnings) for each in (both, again)] == [False, True]
