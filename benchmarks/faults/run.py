"""Set the stage, break one thing after another while the crowd is at work, and gather the evidence."""

import multiprocessing
import random
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import cycle

from benchmarks.faults.crowd import Crowd, Flow, email_of, guests_for
from idp_bridge.demo.simulator import Call
from idp_bridge.thanx.budget import FAILURES_BEFORE_PAUSE
from tests.support.nodes import isolated_environment, secrets_of, stop, use_thanx_limits, workers_of
from tests.support.postgres import Postgres
from tests.support.rig import Rig

NODES, WORKERS = 2, 2
THANX_FAULTS = ("429", "500", "silence")
_POLL = 0.1


@dataclass
class Evidence:
    flows: list[Flow]
    statuses: Counter
    """Of every reply to the crowd. 0 stands for a connection that broke."""
    faults: Counter
    """Kills and crashes, and for Thanx the calls that met each fault."""
    crashes: list[tuple[float, float]]
    """From when until when each worker or PostgreSQL was being ended."""
    thanx_calls: list[Call]
    owners: dict[str, str]
    """Whose each Thanx token is, by the simulator's books."""
    secrets: set[str]
    logs: str
    seconds: float


class _Saboteur:
    def __init__(self, rig, nodes, postgres, spell):
        self._rig, self._postgres, self._spell = rig, postgres, spell
        self.done = Counter(dict.fromkeys(["SIGKILL", "PostgreSQL crash", *THANX_FAULTS], 0))
        self.crashes = []
        kills = cycle(partial(self._kill_worker, node) for node in nodes)
        outages = [self._crash_database, *(partial(self._fail_thanx, fault) for fault in THANX_FAULTS)]
        self._faults = cycle(fault for outage in outages for fault in (next(kills), outage))

    def work(self, load, faults_done):
        while _goes_on(load, self._spell):
            next(self._faults)(load)
            if all(self.done.values()):
                faults_done.set()

    def _kill_worker(self, node, _):
        self._crash("SIGKILL", random.choice(workers_of(node, WORKERS)).kill)

    def _crash_database(self, load):
        self._crash("PostgreSQL crash", self._postgres.stop)
        load.wait(self._spell / 2)
        self._postgres.start()
        self._await_recovery(load)

    def _crash(self, name, end):
        began = time.time()
        end()
        self.crashes.append((began, time.time()))
        self.done[name] += 1

    def _fail_thanx(self, fault, load):
        """For a spell, and then until calls have met the fault and the circuit breaker is open."""
        thanx = self._rig.thanx
        thanx.fail(fault)
        before = len(thanx.calls)
        while _goes_on(load, self._spell) and not (len(thanx.calls) > before and self._breaker_is_open()):
            pass
        self.done[fault] += len(thanx.calls) - before
        thanx.fail(None)
        self._await_recovery(load)

    def _await_recovery(self, load):
        """Until the bridge mints again. Outages back to back would meet every probe and keep the breaker open."""
        before = len(self._rig.thanx.tokens)
        while _goes_on(load, _POLL) and (len(self._rig.thanx.tokens) == before or self._breaker_is_open()):
            pass

    def _breaker_is_open(self):
        return self._rig.sql("SELECT failures FROM thanx_state")[0][0] >= FAILURES_BEFORE_PAUSE


def _goes_on(load, seconds):
    load.wait(seconds)
    return not load.ready()


def run(folder, flows, spell, seconds, **thanx_settings):
    """`spell` is the least time between faults, and the least length of Thanx's. `seconds` bounds each phase."""
    # The crowd has a process of its own, or it would delay the simulator, which times each call as it arrives.
    spawn = multiprocessing.get_context("spawn")
    with (
        isolated_environment(),
        Postgres(durable=True) as postgres,
        Rig(folder, postgres.new_database()) as rig,
        spawn.Pool(1) as elsewhere,
        spawn.Manager() as shared,
    ):
        use_thanx_limits(rig)
        # The shortest lifetime that Thanx gives, so that tokens are renewed during the run.
        rig.configure(log_level="debug", thanx={"token_ttl": 60, **thanx_settings})
        for number in range(guests := guests_for(flows)):
            rig.add_member(email_of(number))
        nodes = [rig.serve(WORKERS) for _ in range(NODES)]
        app, faults_done = rig.add_app(), shared.Event()
        crowd, saboteur = Crowd(app, [node.url for node in nodes], guests), _Saboteur(rig, nodes, postgres, spell)

        began = time.monotonic()
        load = elsewhere.apply_async(crowd.load, (flows, faults_done, seconds))
        saboteur.work(load, faults_done)
        took = time.monotonic() - began
        crowd = elsewhere.apply(load.get().look_back, (seconds,))
        for node in nodes:
            stop(node)
        return Evidence(
            flows=crowd.flows,
            statuses=crowd.statuses,
            faults=saboteur.done,
            crashes=saboteur.crashes,
            thanx_calls=list(rig.thanx.calls),
            owners={token: issued.member.email for token, issued in rig.thanx.tokens.items()},
            secrets=secrets_of(rig, app).union(*(flow.secrets for flow in crowd.flows)),
            logs="".join(node.log.read_text() for node in nodes),
            seconds=took,
        )
