"""What the evidence of a run shows."""

from bisect import bisect_left

from tests.support.nodes import leaked


def violations(evidence, flows_wanted):
    """For each promise, the cases that broke it."""
    flows, completed = evidence.flows, _completed(evidence)
    return {
        "acknowledged grants lost": [
            f"{flow.email}: {flow.lost}" for flow in flows if flow.lost and not _reply_lost(flow, evidence)
        ],
        "codes redeemed twice": [flow.email for flow in flows if flow.redemptions > 1],
        "tokens for the wrong guest": [
            f"{flow.email} got {owner}'s"
            for flow in flows
            for owner in {*map(evidence.owners.get, flow.thanx_tokens), *flow.userinfo_emails} - {flow.email}
        ],
        "secrets in a log": sorted(leaked(evidence.secrets, evidence.logs)),
        "calls past the budget": [f"at {call.at:.3f}" for call in evidence.thanx_calls if call.over_limit],
        "server errors other than 503": [
            f"{count} of {status}" for status, count in evidence.statuses.items() if status >= 500 and status != 503
        ],
        "parts of the run that fell short": [
            *([f"only {completed} flows"] if completed < flows_wanted else []),
            *(f"no {fault}" for fault, count in evidence.faults.items() if not count),
        ],
    }


def figures(evidence):
    flows, statuses, times = evidence.flows, evidence.statuses, [call.at for call in evidence.thanx_calls]
    return {
        "seconds under load": round(evidence.seconds),
        "flows completed": _completed(evidence),
        "guests": len({flow.email for flow in flows}),
        "codes sent to both nodes at once": sum(flow.sent_twice for flow in flows),
        "codes spent by a request whose reply was lost": sum(_reply_lost(flow, evidence) for flow in flows),
        "requests": statuses.total(),
        "  answered 503": statuses[503],
        "  cut off": statuses[0],
        **{f"fault: {fault}": count for fault, count in evidence.faults.items()},
        "calls to Thanx": len(times),
        "  most in any second": max((bisect_left(times, at + 1) - n for n, at in enumerate(times)), default=0),
        "log lines searched": evidence.logs.count("\n"),
        "secrets searched for": len(evidence.secrets),
    }


def _reply_lost(flow, evidence):
    """A crash between the commit and the reply spends the code, and the retry is a replay (RFC 6749 4.1.2)."""
    return any(
        sent <= over and began <= failed for sent, failed in flow.failed_tries for began, over in evidence.crashes
    )


def _completed(evidence):
    return sum(flow.completed for flow in evidence.flows)
