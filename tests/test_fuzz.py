"""The first cases of each fuzzer: damaged input is read into sound numbers, or refused with an `InputError`."""

import random

import pytest

from fuzz.targets import TARGETS, accepts
from kinematics.nc import reading_place

CASES = 250


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("target", TARGETS)
def test_damaged_input(monkeypatch, tmp_path, target):
    monkeypatch.setattr(reading_place, "MOST_REPEATS", 300)
    accepted = sum(accepts(target, random.Random(case), tmp_path / "case.nc") for case in range(CASES))
    assert CASES / 10 < accepted < CASES
