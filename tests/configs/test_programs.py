"""The machine-side programs for which no real runtime is at hand.

The structured text is turned into Python line by line. That tests its logic, not a PLC's reading of it.
"""

import re
from types import SimpleNamespace

import pytest

from leadzero.controller.config.profiles import shipped

CYCLE_S = 0.01


class Block:
    def __init__(self):
        source = re.sub(r"\(\*.*?\*\)", "", shipped("plc", "LeadzeroMailbox.st"), flags=re.S)
        head, _, body = source.removesuffix("END_FUNCTION_BLOCK\n").rpartition("END_VAR")
        self.code = compile(self.as_python(body), "LeadzeroMailbox.st", "exec")
        self.held_s = 0
        self.v = dict.fromkeys(re.findall(r"(\w+) : ", head), 0) | {"TRUE": True, "FALSE": False, "ABS": abs}
        self.v |= {"DINT_TO_LREAL": float, "LREAL_TO_DINT": round, "timer": self.timer}
        self.v |= {"ZLow": 225, "ZHigh": 335, "ZSpeed": 20, "CSpeed": 30, "AtRest": True}
        self.v |= {"ActualC": 719.9, "ActualZ": 300, "TargetC": 1000, "TargetZ": 3010000, "MoveTime": 500}

    @staticmethod
    def as_python(body):
        body = re.sub(r"Frozen\(IN := (.*), PT := T#(\d+)S\)", r"Frozen := timer(\1, \2)", body)
        body = re.sub(r"(?<![:<>])=", "==", re.sub(r"\n\s+(AND|THEN)", r" \1", body))
        for word, python in {":=": "=", "<>": "!=", "END_IF": "pass", " THEN": ":", " MOD ": " % "}.items():
            body = body.replace(word, python)
        words = {"ELSIF": "elif", "ELSE": "else:", "IF": "if", "AND": "and", "OR": "or", "NOT": "not"}
        return re.sub(rf"\b({'|'.join(words)})\b", lambda found: words[found[0]], body)

    def timer(self, on, seconds):
        self.held_s = self.held_s + CYCLE_S if on else 0
        return SimpleNamespace(Q=self.held_s >= seconds)

    def cycle(self, times=1, **inputs):
        self.v |= inputs
        for _ in range(times):
            exec(self.code, self.v)
        return SimpleNamespace(**self.v)


@pytest.fixture
def moving():
    block = Block()
    started = block.cycle(300, Enable=True, Request=7, Stop=1)
    assert (started.State, started.Done, started.Stop, started.Execute) == (1, 7, 0, False)
    begun = block.cycle(Request=8)
    assert (begun.State, begun.Execute, begun.C, begun.Z) == (2, True, 3599000, 3000000)
    assert (begun.Turn, begun.Lift, begun.Seconds) == pytest.approx((0.2, 1, 0.5))
    block.cycle(AtRest=False)
    return block


def test_a_done_of_one_cycle_is_kept_until_the_axes_rest(moving):
    moving.cycle(MoveDone=True)
    assert moving.cycle(5, MoveDone=False).Done == 7
    ended = moving.cycle(5, AtRest=True)
    assert (ended.State, ended.Done, ended.Execute) == (1, 8, False)


@pytest.mark.parametrize("cause", [{"Stop": 1}, {"MoveFailed": True}, {"times": 200}])
def test_a_stop_halts_the_move_and_only_the_operator_clears_it(moving, cause):
    stopped = moving.cycle(**cause)
    assert (stopped.State, stopped.Halt, stopped.Execute, stopped.Done) == (3, True, False, 7)
    assert moving.cycle(9, Stop=0, MoveFailed=False, Heartbeat=2, Request=9, AtRest=True).State == 3
    moving.cycle(Enable=False)
    again = moving.cycle(9, Enable=True)
    assert (again.State, again.Done, again.Halt, again.Execute) == (1, 9, False, False)


@pytest.mark.parametrize(
    "wrong", [{"TargetZ": 3360000, "MoveTime": 9000}, {"MoveTime": 40}, {"TargetC": 900000}, {"ZHigh": 225}]
)
def test_the_block_keeps_its_own_limits(wrong):
    block = Block()
    block.cycle(Enable=True)
    refused = block.cycle(Request=1, **wrong)
    assert (refused.State, refused.Execute) == (3, False)


def test_the_nc_program_avoids_the_sinumeriks_traps():
    text = shipped("sinumerik", "LEADZERO.MPF")
    blocks = [line for line in text.splitlines() if line and not line.startswith(";")]
    [move] = [n for n, block in enumerate(blocks) if " G1 " in block]
    assert "C=DC(" in blocks[move] and "G93" in blocks[move]
    assert re.fullmatch(r"WHEN .*\$R57.*\$AC_TIMER.* DO .*DELDTG", blocks[move - 1])
    assert "STOPRE" in blocks[move : blocks.index("R51=LZ_REQUEST")]
    assert "STOPRE" in blocks[blocks.index("LZ_WAIT:") : blocks.index("IF R55==R51 GOTOB LZ_WAIT")]
    assert {f"{label}:" for label in re.findall(r"GOTO[FB] (\w+)", text)} <= set(blocks)
    assert "builder must review" in text
    for name, number in re.findall(r"#> (\w+) = .*R\[u1,(\d+)\]", shipped("sinumerik.toml")):
        assert f"R{number} {name}" in text
