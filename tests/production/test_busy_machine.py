"""On a busy machine a thread can wake too late for its turn to call Thanx."""

from idp_bridge.thanx.budget import FAILURES_BEFORE_PAUSE, PAUSE


def test_a_probe_that_misses_its_turn_takes_another_and_ends_the_pause(bridge, app, monkeypatch):
    consent = app.authorize().sign_in()
    for _ in range(FAILURES_BEFORE_PAUSE):
        bridge.services.budget.failed()
    bridge.clock.advance(PAUSE + 1)
    delays = [0.5]
    monkeypatch.setattr(
        bridge.clock, "sleep", lambda seconds: bridge.clock.advance(max(seconds, 0) + (delays.pop() if delays else 0))
    )

    assert "code" in consent.allow().returned
    assert bridge.count("thanx_calls") > len(bridge.mints) == 1
    assert bridge.services.budget.paused_for() == 0
