"""Two nodes, the parties around them, and the accounts at Thanx that misbehave."""

import os
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from flask import g, request

from idp_bridge.demo.faults import respond_with
from idp_bridge.demo.simulator import Member
from tests.logins.provider import Provider
from tests.logins.tokens import key
from tests.support.customers import Customers
from tests.support.databases.pgbouncer import PgBouncer
from tests.support.databases.postgres import Postgres
from tests.support.machine import free_port
from tests.support.nodes import isolated_environment, use_thanx_limits
from tests.support.rig import PIZZA, TACOS, Rig

WORKERS = 2
THANX_TIMEOUT = 4
CALLS_PER_GUEST = 4
SIGN_IN_LIFETIME = 180
REFRESH_GRACE, SLOW_MINT = 1, 3
AUDIENCE = "https://api.shop.example"
PHONE = "+14155550123"

# Each process of a node imports this first. Thanx's 15 minutes are a fact, so the bridge has no setting for them.
_SITECUSTOMIZE = """
from idp_bridge.thanx import budget
budget.QUARTER_HOUR += {window} - 900
budget.PAUSE = {pause}
"""


@dataclass(frozen=True)
class Plan:
    flows: int
    seconds: float
    """The most that the load may take. Looking back gets half as long."""
    spell: float = 10
    """The calm between two faults."""
    regulars: int = 8
    newcomers: int = 40
    """How many of each are on their way at once. Regulars have a token held for them, and newcomers need a mint."""
    window: int = 45
    """The seconds that stand for Thanx's 15 minutes."""
    per_window: int = 100
    per_second: int = 5
    pause: float = 5
    """Of the circuit breaker."""
    pacing_margin: float = 0.2
    bcrypt_cost: int = 11
    """Of the password that a neighbour guesses at."""
    thanx_faults: tuple = ("429", "500", "silence")
    once: bool = False
    """Whether the faults stop when each has had a turn."""

    @property
    def token_ttl(self):
        return max(60, 4 * self.window)

    @property
    def pending_total(self):
        return 20 * self.window

    @property
    def guests(self):
        return int(self.per_window * (self.seconds / self.window + 1))


@dataclass
class Stage:
    """What the crowd's process needs to know."""

    plan: Plan
    urls: list[str]
    apps: dict
    customers: Customers
    config: Path
    database_url: str
    issuer: str
    """Of the partner's provider, which is the second brand's login and a trusted issuer."""
    issuer_key: dict
    mail_port: int
    slow_mint_began: object
    """An event that the simulator sets."""


def email_of(number, kind="guest"):
    return f"{kind}{number}@example.com"


def kind_of(email):
    return email.partition("@")[0].rstrip("0123456789")


@contextmanager
def staged(folder, plan, slow_mint_began):
    """Yields the stage, and the rig, the nodes and the database server behind it."""
    with (
        isolated_environment(),
        Postgres(durable=True) as postgres,
        PgBouncer(postgres, pool_size=16) as bouncer,
        Rig(folder, postgres.new_database()) as rig,
    ):
        _scale(rig, plan)
        _add_people(rig, plan)
        _misbehave_for_some(rig.thanx, slow_mint_began)
        provider, mail_port, direct = _flaky_provider(rig), free_port(), rig.settings["database_url"]
        rig.configure(
            log_level="debug",
            trusted_proxies=["127.0.0.1"],
            merchants={
                "pizza": {"consumer_client_id": PIZZA.consumer_client_id},
                "tacos": {"id": TACOS.id, "name": TACOS.name, "login": provider.login},
            },
            trusted_issuers=[{"issuer": provider.issuer, "audience": AUDIENCE}],
            mail={"url": f"smtp://127.0.0.1:{mail_port}", "sender": "Pizza Company <rewards@example.com>"},
        )
        nodes = [rig.serve(WORKERS)]
        rig.environment["IDP_BRIDGE_DATABASE_URL"] = bouncer.url(direct)
        nodes.append(rig.serve(WORKERS))
        apps = {
            "ordering": rig.add_app(),
            "kiosk": rig.add_app(name="Kiosk"),
            "neighbour": rig.add_app("--first-party", name="Neighbour"),
            "tacos": rig.add_app(name="Tacos", merchant="tacos"),
        }
        stage = Stage(
            plan,
            [node.url for node in nodes],
            apps,
            rig.customers,
            rig.config,
            direct,
            provider.issuer,
            key("first").as_dict(private=True),
            mail_port,
            slow_mint_began,
        )
        yield stage, rig, nodes, postgres


def _scale(rig, plan):
    use_thanx_limits(rig)
    rig.thanx.window, rig.thanx.dialect.silence = plan.window, THANX_TIMEOUT + 1
    rig.thanx.requests_per_second, rig.thanx.requests_per_15_minutes = plan.per_second, plan.per_window
    rig.configure(
        thanx={
            "requests_per_second": plan.per_second,
            "requests_per_15_minutes": plan.per_window,
            "calls_per_guest": CALLS_PER_GUEST,
            "pacing_margin": plan.pacing_margin,
            "token_ttl": plan.token_ttl,
            "timeout": THANX_TIMEOUT,
        },
        lifetimes={"refresh_grace": REFRESH_GRACE, "sign_in": SIGN_IN_LIFETIME},
        limits={
            "window": plan.window,
            "pending_total": plan.pending_total,
            "pending_per_address": plan.pending_total // 5,
        },
    )
    (patch := rig.folder / "scaled").mkdir()
    (patch / "sitecustomize.py").write_text(_SITECUSTOMIZE.format(window=plan.window, pause=plan.pause))
    rig.environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(patch), os.environ.get("PYTHONPATH")]))


def _add_people(rig, plan):
    """A neighbour is known by the letters that their emails begin with. Each adds their own customer."""
    rig.add_members(plan.guests)
    kinds = dict.fromkeys(["failing", "victim", "flipping", "jwt", "slow", "looping", "revoked", "dawdling"], 3)
    for kind, count in (kinds | {"mailed": plan.guests}).items():
        for number in range(count):
            rig.thanx.add(Member(email_of(number, kind), {PIZZA.id}))
    rig.thanx.add(Member(email_of(0, "federated"), {TACOS.id}))
    rig.thanx.add(Member(email_of(0, "stranger"), {TACOS.id}, PHONE))


def _misbehave_for_some(thanx, slow_mint_began):
    @thanx.app.before_request
    def misbehave():
        email = g.body.get("email")
        if request.path == "/users" or email == email_of(1, "failing"):
            return respond_with("500", thanx.dialect)
        if email in (email_of(1, "slow"), email_of(2, "slow")):
            slow_mint_began.set()
            time.sleep(SLOW_MINT)
        return None


def _flaky_provider(rig):
    """Its ID tokens have a verified phone, which is someone else's at Thanx. Every second userinfo fails."""
    provider = Provider(rig)
    provider.users["1"] = {"email": email_of(0, "federated"), "verified": True, "first_name": "F", "last_name": "G"}
    provider.id_claims = {"phone_number": PHONE, "phone_number_verified": True}
    provider.instead["/userinfo"] = lambda: None if provider.calls.count("/userinfo") % 2 else ("", 502)
    return provider
