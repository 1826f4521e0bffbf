"""A very small fault run, and proof that its verdict notices each kind of violation."""

from copy import deepcopy

import pytest

from benchmarks.faults import verdict
from benchmarks.faults.run import run

FLOWS = 30


@pytest.fixture(scope="module")
def evidence(tmp_path_factory):
    # A wide margin, because other tests can keep a call off the processor for longer than the default one.
    return run(tmp_path_factory.mktemp("faults"), FLOWS, spell=0.3, seconds=300, pacing_margin=0.6)


def broken(evidence):
    return {name: cases for name, cases in verdict.violations(evidence, FLOWS).items() if cases}


def test_a_small_run_breaks_no_promise(evidence):
    assert broken(evidence) == {}
    assert verdict.figures(evidence)["flows completed"] >= FLOWS


def test_each_violation_is_noticed(evidence):
    evidence = deepcopy(evidence)
    flow, *others = [flow for flow in evidence.flows if flow.completed]
    flow.lost = "the refresh token"
    flow.redemptions += 1
    flow.thanx_tokens |= next(other for other in others if other.email != flow.email).thanx_tokens
    evidence.logs += flow.tokens["refresh_token"]
    evidence.thanx_calls[0].over_limit = True
    evidence.statuses[500] += 1
    evidence.faults["silence"] = 0
    assert broken(evidence).keys() == verdict.violations(evidence, FLOWS).keys()
