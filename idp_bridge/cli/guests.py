"""`idp-bridge guests`."""

import math
from collections.abc import Callable

import click

from idp_bridge.cli import output
from idp_bridge.cli.clients import find_client
from idp_bridge.cli.common import NOT_FOUND, Failure, config_option, confirm, json_option, open_bridge, tidy, yes_option
from idp_bridge.identity import Identity, UnusablePhone, to_e164, verified_identifiers
from idp_bridge.services import Services
from idp_bridge.store.consents import Consent
from idp_bridge.store.guests import Guest


@click.group()
def guests() -> None:
    """Answer support and deletion requests.

    GUEST is an email, the partner's id for them, or the `sub` that apps see.

    \b
    Example:
      idp-bridge guests show pat@example.com
    """


def _about_a_guest(command: Callable[..., None]) -> Callable[..., None]:
    return click.argument("guest")(json_option(config_option(command)))


@guests.command()
@_about_a_guest
def show(guest: str, as_json: bool) -> None:
    """Show what the bridge holds about a guest.

    \b
    Example:
      idp-bridge guests show pat@example.com
    """
    services = open_bridge()
    found = [
        (
            _describe(each, services),
            [_connection(consent, services) for consent in services.store.consents.of_guest(each.id)],
        )
        for each in find_guests(services, guest)
    ]
    if as_json:
        output.print_json([record | {"apps": apps} for record, apps in found])
        return
    for record, apps in found:
        output.print_record(record)
        click.echo()
        output.print_table(apps, empty="No apps are connected.")
        click.echo()


@guests.command()
@click.option("--client", "client_id", metavar="CLIENT_ID", help="Disconnect only this app.")
@yes_option
@_about_a_guest
def revoke(guest: str, client_id: str | None, yes: bool, as_json: bool) -> None:
    """Disconnect a guest's apps, and sign them out of the bridge.

    \b
    Example:
      idp-bridge guests revoke pat@example.com
    """
    services = open_bridge()
    one, client = _only(services, guest), find_client(services, client_id) if client_id else None
    consents = [c for c in services.store.consents.of_guest(one.id) if client is None or c.client_id == client.id]
    confirm(f"Disconnect {len(consents)} app(s) of guest {one.id}?", yes)
    if client is None:
        services.store.sessions.end_all(one.id)
    output.print_record(_disconnect(services, one, consents, "revoked by the operator"), as_json)


@guests.command()
@yes_option
@_about_a_guest
def forget(guest: str, yes: bool, as_json: bool) -> None:
    """Delete all that the bridge holds about a guest.

    Their audit entries stay, without saying whose they are. Their accounts at the partner and at Thanx are not
    touched. If they come back, apps see a new `sub`.

    \b
    Example:
      idp-bridge guests forget pat@example.com
    """
    services = open_bridge()
    one, store = _only(services, guest), services.store
    confirm(f"Delete guest {one.id} for good?", yes)
    result = _disconnect(services, one, store.consents.of_guest(one.id), "guest forgotten")
    with store.atomic():
        store.guests.forget(one.id)
        store.audit.anonymise(one.id)
    output.print_record(result | {"forgotten": True}, as_json)


def find_guests(services: Services, text: str) -> list[Guest]:
    if not (found := services.store.guests.search(tidy(text))):
        raise Failure(f"No guest {text!r} has signed in. Try their id at the partner, or their sub.", NOT_FOUND)
    return found


def _only(services: Services, text: str) -> Guest:
    found = find_guests(services, text)
    if len(found) > 1:
        choices = "".join(f"\n  {guest.id}  ({guest.source}, {guest.identity.subject!r})" for guest in found)
        raise Failure(f"{text!r} matches {len(found)} guests. Name one by its sub:{choices}")
    return found[0]


def _disconnect(services: Services, guest: Guest, consents: list[Consent], reason: str) -> dict[str, object]:
    outcomes = [services.membership.disconnect(consent, reason) for consent in consents]
    return {
        "sub": guest.id,
        "apps_disconnected": len(outcomes),
        "revoked_at_thanx": sum(outcome.revoked_at_thanx for outcome in outcomes),
        "thanx_access_ends_within_seconds": math.ceil(max((outcome.access_left for outcome in outcomes), default=0)),
    }


def _describe(guest: Guest, services: Services) -> dict[str, object]:
    identity, thanx = guest.identity, services.settings.thanx
    return {
        "sub": guest.id,
        "source": guest.source,
        **{name: value for name, value in vars(identity).items() if name != "auth_time"},
        "phone_problem": _phone_problem(identity, thanx.phone_region),
        "named_to_thanx_by": [
            each.kind for each in verified_identifiers(identity, thanx.use_phone, thanx.phone_region)
        ],
    }


def _phone_problem(identity: Identity, region: str) -> str | None:
    try:
        if identity.phone:
            to_e164(identity.phone, region)
    except UnusablePhone as error:
        return str(error)
    return None


def _connection(consent: Consent, services: Services) -> dict[str, object]:
    client, held = services.store.clients.get(consent.client_id), services.store.thanx_tokens.get(consent)
    return {
        "client_id": consent.client_id,
        "name": client and client.name,
        "scope": consent.scope,
        "grants": services.store.grants.count_live(consent),
        "last_used": output.timestamp(consent.last_used_at),
        "thanx_token_expires": output.timestamp(held.expires_at) if held and held.sealed_token else None,
    }
