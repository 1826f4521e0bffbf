"""What an app does, the same against every provider, with a check of each reply."""

import base64
import json
import secrets
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import requests
from joserfc import jwk, jwt
from joserfc.errors import JoseError

from benchmarks.speed.wire import Reply, Wire
from tests.support.app import EXCHANGE, TOKEN_TYPE, App, claims_of, ok
from tests.support.browser import Browser
from tests.support.rig import PIZZA

OPERATIONS = ("sign-in", "refresh", "userinfo", "exchange", "relay")
COMMON = OPERATIONS[:3]
"""Those that every provider has."""
FLOOR = "healthz"
"""A request that reads nothing, which shows what the HTTP server, Flask and the log line cost."""
_LOYALTY_HEADERS = {"Merchant-Key": PIZZA.key, "Accept": "application/vnd.thanx-v1+json", "User-Agent": "bench/1"}


class WrongReply(Exception):
    """Figures for a server that answers wrongly would mean nothing."""


@dataclass(slots=True)
class Guest:
    email: str
    sub: str
    cookies: str
    thanx_token: str | None
    tokens: dict[str, Any] = field(repr=False)


class Client:
    """Each operation returns the seconds spent waiting for the server, which leaves out the checks."""

    def __init__(self, app: App, scope: str) -> None:
        self.url = app.base_url
        self._app, self._scope = app, scope
        self._keys = jwk.KeySet.import_key_set(ok(requests.get(f"{self.url}/jwks", timeout=60)))
        self._token_headers = {
            "Authorization": "Basic " + base64.b64encode(f"{app.id}:{app.secret}".encode()).decode(),
            "Content-Type": "application/x-www-form-urlencoded",
        }

    def first_sign_in(self, email: str) -> Guest:
        """Through whatever pages the provider shows, which leaves a session and a consent."""
        browser = Browser()
        with browser.http:
            tokens = self._app.sign_in(browser, email, scope=self._scope, login_hint=email)
        cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in browser.http.cookies if cookie.path == "/")
        return Guest(email, claims_of(tokens["id_token"])["sub"], cookies, tokens.get("thanx_access_token"), tokens)

    def perform(self, operation: str, wire: Wire, guest: Guest) -> float:
        seconds: float = getattr(self, operation.replace("-", "_"))(wire, guest)
        return seconds

    def sign_in(self, wire: Wire, guest: Guest) -> float:
        app, state, nonce = self._app, secrets.token_hex(8), secrets.token_hex(8)
        query = urlencode(app.parameters(scope=self._scope, state=state, nonce=nonce))
        redirect = wire.send("GET", f"/authorize?{query}", {"Cookie": guest.cookies})
        returned = dict(parse_qsl(urlsplit(redirect.location).query))
        _expect(redirect.location.startswith(app.redirect_uri) and "code" in returned, "a code for the app", redirect)
        _expect(returned.get("state") == state, "the same state", redirect)
        proof = {"code": returned["code"], "redirect_uri": app.redirect_uri, "code_verifier": app.verifier}
        reply = self._post(wire, grant_type="authorization_code", **proof)
        _expect(self._take_tokens(reply, guest).get("nonce") == nonce, "the same nonce", reply)
        return redirect.seconds + reply.seconds

    def refresh(self, wire: Wire, guest: Guest) -> float:
        reply = self._post(wire, grant_type="refresh_token", refresh_token=guest.tokens["refresh_token"])
        self._take_tokens(reply, guest)
        return reply.seconds

    def userinfo(self, wire: Wire, guest: Guest) -> float:
        reply = wire.send("GET", "/userinfo", {"Authorization": f"Bearer {guest.tokens['access_token']}"})
        claims = _json(reply)
        _expect((claims.get("sub"), claims.get("email")) == (guest.sub, guest.email), "this guest's claims", reply)
        return reply.seconds

    def exchange(self, wire: Wire, guest: Guest) -> float:
        subject = {"subject_token": guest.tokens["access_token"], "subject_token_type": TOKEN_TYPE + "access_token"}
        reply = self._post(wire, grant_type=EXCHANGE, audience="thanx", **subject)
        _expect(_json(reply).get("access_token") == guest.thanx_token, "this guest's Thanx token", reply)
        return reply.seconds

    def relay(self, wire: Wire, guest: Guest) -> float:
        bearer = {"Authorization": f"Bearer {guest.tokens['access_token']}"}
        reply = wire.send("GET", "/thanx/loyalty/api/account", bearer | _LOYALTY_HEADERS)
        _expect(_json(reply).get("email") == guest.email, "this guest's account", reply)
        return reply.seconds

    def healthz(self, wire: Wire, _guest: Guest) -> float:
        reply = wire.send("GET", "/healthz", {})
        _expect(reply.status == 200, "status 200", reply)
        return reply.seconds

    def _post(self, wire: Wire, **form: str) -> Reply:
        return wire.send("POST", "/token", self._token_headers, urlencode(form).encode())

    def _take_tokens(self, reply: Reply, guest: Guest) -> dict[str, Any]:
        """Returns the ID token's claims."""
        tokens = _json(reply)
        for name in ("access_token", "refresh_token"):
            _expect(tokens.get(name) not in (None, guest.tokens[name]), f"a new {name}", reply)
        _expect(tokens.get("thanx_access_token") == guest.thanx_token, "this guest's Thanx token", reply)
        try:
            claims = jwt.decode(tokens.get("id_token", ""), self._keys, ["RS256"]).claims
        except (JoseError, ValueError) as error:
            raise WrongReply(f"expected a signed ID token: {error!r}") from None
        named = (claims.get("iss"), claims.get("aud"), claims.get("sub"))
        _expect(named == (self.url, self._app.id, guest.sub), "an ID token for this app and guest", reply)
        guest.tokens = tokens
        return claims


def _json(reply: Reply) -> dict[str, Any]:
    _expect(reply.status == 200, "status 200", reply)
    return dict(json.loads(reply.body))


def _expect(holds: bool, what: str, reply: Reply) -> None:
    if not holds:
        raise WrongReply(f"expected {what}, got {reply.status} {reply.location} {reply.body[:300]!r}")
