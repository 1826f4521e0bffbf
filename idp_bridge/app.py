"""The only place that wires the parts together."""

import os
import pkgutil
import sys
from pathlib import Path

from flask import Flask

from idp_bridge.access.accounts import Accounts
from idp_bridge.access.accounts.partner import Partner
from idp_bridge.access.apps import Apps
from idp_bridge.access.consents import Consents
from idp_bridge.access.email.codes import Codes
from idp_bridge.access.email.limits import CodeLimits
from idp_bridge.access.email.parts import Mail
from idp_bridge.access.email.signing_in import SigningIn
from idp_bridge.access.email.verifying import Verifying
from idp_bridge.access.exchange import Exchange
from idp_bridge.access.grants import Grants
from idp_bridge.access.guests import Guests
from idp_bridge.access.joining import Joining
from idp_bridge.access.keyring import Keyring
from idp_bridge.access.logouts import Logouts
from idp_bridge.access.logouts.sender import LogoutSender
from idp_bridge.access.proofs import Proofs
from idp_bridge.access.relay.relay import Relay
from idp_bridge.access.release import Release
from idp_bridge.access.sessions import Sessions
from idp_bridge.access.throttles import Throttles
from idp_bridge.clock import Clock
from idp_bridge.crypto.vault import Vault
from idp_bridge.errors import SetupError
from idp_bridge.logins import Login, PasswordLogin, RedirectLogin
from idp_bridge.logins.handoff import HandoffLogin
from idp_bridge.logins.host import HostLogin
from idp_bridge.logins.named import Logins, NamedLogin
from idp_bridge.logins.oidc import OidcLogin
from idp_bridge.logins.table.login import SqlLogin
from idp_bridge.logins.trusted import TrustedIssuers
from idp_bridge.mail.mailer import Mailer
from idp_bridge.services import EXTENSION, Services
from idp_bridge.settings import Settings, load_settings
from idp_bridge.settings.logins import CustomLoginSettings, LoginSettings
from idp_bridge.settings.model import name_of
from idp_bridge.store import Store
from idp_bridge.store.database import Database
from idp_bridge.store.upkeep.purge import Purger
from idp_bridge.support.shares import Shares
from idp_bridge.thanx.broker import Broker
from idp_bridge.thanx.budget import Budget
from idp_bridge.thanx.client import ThanxClient
from idp_bridge.thanx.gateway import Gateway
from idp_bridge.thanx.membership import Membership
from idp_bridge.thanx.relayed import RelayClient

_WAITING_THREADS = 64


def create_app(config: Settings | str | os.PathLike[str] | None = None, *, clock: Clock | None = None) -> Flask:
    """The bridge as a WSGI app, from settings or the path of a settings file. It connects to nothing until used."""
    # Imported here, because a command calls `wire` and has no use for the ways in.
    from idp_bridge import api, web
    from idp_bridge.http import middleware
    from idp_bridge.oauth import routes

    settings = config if isinstance(config, Settings) else load_settings(config)
    app = Flask("idp_bridge", static_folder=None, template_folder=None)
    services = app.extensions[EXTENSION] = wire(settings, clock or Clock())
    web.install(app, services, routes.install(app, services))
    api.install(app, services)
    middleware.install(app, settings, services.begin_serving, services.purger)
    return app


def wire(settings: Settings, clock: Clock) -> Services:
    """The parts without the routes, which is all that a command needs."""
    lifetimes, threads = settings.lifetimes, Shares(_WAITING_THREADS)
    vault = Vault([key.get_secret_value() for key in (settings.secret_key, *settings.previous_secret_keys)], clock)
    store = Store(Database(settings, clock))
    logins, issuers = _logins(settings, vault, threads, clock), TrustedIssuers(settings.trusted_issuers, clock)

    thanx = ThanxClient(settings.thanx, clock)
    budget = Budget(settings.thanx, store, clock)
    gateway = Gateway(settings.thanx, budget, clock)
    broker = Broker(settings, thanx, gateway, store, vault, clock)
    membership = Membership(settings, thanx, gateway, store, vault)

    apps = Apps(settings, store)
    keyring = Keyring(store.signing_keys, vault, lifetimes, clock)
    proofs = Proofs(settings, store, vault)
    guests = Guests(store, proofs)
    sessions = Sessions(lifetimes, store)
    throttles = Throttles(settings.limits, store)
    logouts = Logouts(store, apps, logins)
    consents = Consents(settings, store, membership, logouts, clock)
    release = Release(lifetimes, store, logins, apps, guests, consents, broker, clock)
    accounts = Accounts(settings.thanx, store, apps, consents, sessions, proofs)
    return Services(
        settings=settings,
        clock=clock,
        vault=vault,
        threads=threads,
        store=store,
        purger=Purger(store.database, lifetimes),
        logins=logins,
        trusted_issuers=issuers,
        thanx=thanx,
        budget=budget,
        gateway=gateway,
        accounts=accounts,
        apps=apps,
        consents=consents,
        exchange=Exchange(issuers, guests, consents, release),
        grants=Grants(lifetimes, store, clock),
        guests=guests,
        joining=Joining(settings, store, membership, release, throttles, clock),
        keyring=keyring,
        mail=_mail(settings, store, vault, threads, guests, proofs, clock),
        logouts=logouts,
        logout_sender=LogoutSender(settings.issuer, store.sessions.notices, apps, keyring, clock),
        partner=Partner(store, accounts),
        proofs=proofs,
        relay=Relay(settings, store, release, RelayClient(settings.thanx), threads),
        release=release,
        sessions=sessions,
        throttles=throttles,
    )


def _mail(
    settings: Settings, store: Store, vault: Vault, threads: Shares, guests: Guests, proofs: Proofs, clock: Clock
) -> Mail | None:
    if settings.mail is None:
        return None
    mailer = Mailer(settings.mail.server, settings.issuer, threads)
    codes = Codes(store, vault, mailer, CodeLimits(settings.mail, settings.limits, store), clock)
    verifying = Verifying(settings.thanx, store, codes, mailer, proofs)
    return Mail(mailer, verifying, SigningIn(store, codes, mailer, guests, proofs))


def _logins(settings: Settings, vault: Vault, threads: Shares, clock: Clock) -> Logins:
    shared = threads if len(settings.logins) > 1 else None
    named = [
        NamedLogin(name_of(login), merchant, login, _login(login, settings, vault, clock), shared)
        for merchant, login in settings.logins.items()
    ]
    return Logins(settings, named)


def _login(login: LoginSettings, settings: Settings, vault: Vault, clock: Clock) -> Login:
    match login.type:
        case "sql":
            return SqlLogin(login, settings.folder, clock)
        case "oidc":
            return OidcLogin(login, clock)
        case "handoff":
            return HandoffLogin(login, settings.issuer, clock)
        case "flask":
            return HostLogin(settings, vault)
        case "custom":
            return _custom_login(login, settings.folder)


def _custom_login(settings: CustomLoginSettings, folder: Path) -> Login:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        login = pkgutil.resolve_name(settings.factory)(**settings.options)
    except Exception as error:  # it is the operator's code, and may raise anything
        raise SetupError(
            f"login.factory {settings.factory} cannot be made ({type(error).__name__}: {error}). "
            "Is it installed, or beside the settings file?"
        ) from None
    if not isinstance(login, PasswordLogin | RedirectLogin):
        raise SetupError(f"{settings.factory} needs either authenticate, or begin, nonce_of and finish.")
    return login
