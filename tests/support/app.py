"""A registered app, speaking the protocol by hand."""

import base64
import hashlib
import json
import secrets
from urllib.parse import urlencode

from tests.support.browser import Browser, send

REDIRECT_URI = "https://app.example/callback"
SCOPE = "openid profile email phone thanx offline_access"
EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"
DEVICE = "urn:ietf:params:oauth:grant-type:device_code"
TOKEN_TYPE = "urn:ietf:params:oauth:token-type:"


def claims_of(jwt, part=1):
    """Unchecked. Part 0 is the header."""
    return json.loads(base64.urlsafe_b64decode(jwt.split(".")[part] + "=="))


def ok(response):
    assert response.status_code in (200, 201), response.text
    return response.json()


def error_of(response):
    return response.status_code, response.json().get("error")


def _present(parameters):
    return {name: value for name, value in parameters.items() if value is not None}


class App:
    """A parameter given as None is left out. Methods that call an endpoint return the response as it came."""

    def __init__(self, base_url, registration):
        self.base_url = base_url
        self.id, self.secret = registration["client_id"], registration.get("client_secret")
        self.redirect_uri = next(iter(registration["redirect_uris"]), None)
        self.verifier = secrets.token_urlsafe(32)

    def via(self, base_url):
        """The same app, talking to another node."""
        other = object.__new__(App)
        vars(other).update(vars(self), base_url=base_url)
        return other

    def parameters(self, **changes):
        challenge = base64.urlsafe_b64encode(hashlib.sha256(self.verifier.encode()).digest()).decode().rstrip("=")
        usual = {
            "response_type": "code",
            "client_id": self.id,
            "redirect_uri": self.redirect_uri,
            "scope": SCOPE,
            "state": "the-state",
            "nonce": "the-nonce",
            "code_challenge": challenge,
            "code_challenge_method": "S256",
        }
        return _present(usual | changes)

    def authorize(self, browser=None, **changes):
        return (browser or Browser()).get(f"{self.base_url}/authorize?{urlencode(self.parameters(**changes), True)}")

    def code(self, browser=None, email="pat@example.com", **changes):
        """Go through whichever of the sign-in and consent pages appear."""
        page = self.authorize(browser, **changes)
        if page.asks_for("password"):
            page = page.sign_in(email)
        if page.asks_for("decision"):
            page = page.allow()
        assert "code" in page.returned, page
        return page.returned["code"]

    def sign_in(self, browser=None, email="pat@example.com", **changes):
        """The whole flow, to the token response."""
        return ok(self.redeem(self.code(browser, email, **changes)))

    def post(self, path, **form):
        auth = (self.id, self.secret) if self.secret else None
        form = _present({"client_id": None if auth else self.id} | form)
        return send("POST", self.base_url + path, data=form, auth=auth)

    def redeem(self, code, **changes):
        usual = {"code": code, "redirect_uri": self.redirect_uri, "code_verifier": self.verifier}
        return self.post("/token", grant_type="authorization_code", **usual | changes)

    def refresh(self, tokens, **changes):
        return self.post("/token", grant_type="refresh_token", **{"refresh_token": tokens["refresh_token"]} | changes)

    def exchange(self, tokens, **changes):
        usual = {"subject_token": tokens["access_token"], "subject_token_type": TOKEN_TYPE + "access_token"}
        return self.post("/token", grant_type=EXCHANGE, **usual | {"audience": "thanx"} | changes)

    def userinfo(self, tokens):
        headers = {"Authorization": f"Bearer {tokens['access_token']}"}
        return send("GET", f"{self.base_url}/userinfo", headers=headers)

    def start_device(self, scope=SCOPE):
        return self.post("/device_authorization", scope=scope)

    def poll(self, device):
        return self.post("/token", grant_type=DEVICE, device_code=device["device_code"])
