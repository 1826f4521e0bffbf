"""Arbitrary parameters and headers, sent to every endpoint, never cause a 500."""

import base64
import json
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.app import DEVICE, EXCHANGE, TOKEN_TYPE, ok
from tests.support.browser import Browser

HEADERS = ["Authorization", "Content-Type", "Accept-Language", "Origin", "X-Forwarded-For", "Host", "Range", "Cookie"]
EXTRA_NAMES = ["prompt", "max_age", "login_hint", "ui_locales", "response_mode", "request_uri", "id_token_hint"]
EXTRA_NAMES += ["client_id", "client_secret", "client_assertion", "client_assertion_type", "scope", "resource"]
ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"

any_json = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=3,
)


def segment(names, usual):
    changed = st.dictionaries(st.sampled_from(names), any_json, max_size=3).map(lambda changes: usual | changes)
    return (changed | any_json).map(
        lambda value: base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")
    )


any_jwt = st.builds(
    "{}.{}.c2ln".format,
    segment(["alg", "kid", "crit", "jwk", "b64", "typ"], {"alg": "RS256"}),
    segment(["iss", "sub", "aud", "exp", "nonce", "jti"], {}),
)
awkward = ["", " ", "\0", '"', "\\", "é", "\r\n", "%", "-1", "9" * 30, "none", "form_post", "http://[", "x" * 5000]
any_value = st.one_of(st.text(max_size=20), st.binary(max_size=8), st.sampled_from([*awkward, ASSERTION_TYPE]), any_jwt)
any_header = st.builds(
    str.__add__,
    st.sampled_from(
        ["", "Basic ", "Bearer ", "multipart/form-data; boundary=", "bytes=", "es;q=", "idp_bridge_session="]
    ),
    st.text(st.characters(min_codepoint=32, max_codepoint=255), max_size=20),
)
any_headers = st.dictionaries(st.sampled_from(HEADERS), any_header, max_size=2)
any_change = st.none() | any_value | st.lists(any_value, max_size=2)


def good_requests(rig, app, browser):
    """Requests that work as they stand, so that a small change gets far in."""
    tokens, device = app.sign_in(browser), ok(app.start_device())
    secret = {"client_id": app.id, "client_secret": app.secret}
    exchange = secret | {"grant_type": EXCHANGE, "audience": "thanx", "subject_token": tokens["access_token"]}
    requests = [
        ("GET", "/authorize", app.parameters(id_token_hint=tokens["id_token"])),
        ("POST", "/authorize", app.parameters()),
        ("POST", "/par", app.parameters() | secret),
        ("POST", "/token", secret | {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"]}),
        ("POST", "/token", secret | {"grant_type": DEVICE, "device_code": device["device_code"]}),
        ("POST", "/token", exchange | {"subject_token_type": TOKEN_TYPE + "access_token"}),
        ("POST", "/token", exchange | {"subject_token_type": TOKEN_TYPE + "jwt"}),
        (
            "POST",
            "/token",
            secret | {"grant_type": "authorization_code", "code": app.code(browser), "code_verifier": "v"},
        ),
        (
            "POST",
            "/revoke",
            {"token": "x", "client_assertion_type": ASSERTION_TYPE, "client_assertion": tokens["id_token"]},
        ),
        ("POST", "/introspect", secret | {"token": tokens["access_token"]}),
        ("POST", "/device_authorization", secret | {"scope": "openid"}),
        ("POST", "/userinfo", {"access_token": tokens["access_token"]}),
        ("GET", "/device", {"user_code": device["user_code"]}),
        ("GET", "/logout", {"client_id": app.id, "post_logout_redirect_uri": "https://app.example/", "state": "s"}),
        ("POST", "/login/callback", {"assertion": tokens["id_token"], "nonce": "n"}),
        ("GET", "/login/return", {"ticket": "t"}),
    ]
    for page in (
        app.authorize(browser, prompt="login"),
        app.authorize(browser, prompt="consent"),
        *(browser.get(rig.url + path) for path in ("/account", "/device", "/logout")),
    ):
        action, fields = page.form()
        typed = {
            "username": "pat@example.com",
            "password": "x",
            "decision": "maybe",
            "user_code": "x",
            "client_id": "x",
        }
        requests.append(("POST", action.removeprefix(rig.url), fields | typed))
    flow = dict(parse_qsl(urlsplit(app.authorize(browser, prompt="consent").url).query))
    requests += [("GET", path, flow) for path in ("/continue", "/recheck", "/cancel", "/switch")]
    known = {path.partition("?")[0] for _, path, _ in requests}
    paths = [
        rule.rule.replace("<key>", "pizza").replace("<name>", "style.css") for rule in rig.flask.url_map.iter_rules()
    ]
    return requests + [("GET", path, {}) for path in paths if path not in known]


@pytest.mark.both_databases
@pytest.mark.parametrize("login", ["sql", "handoff"])
def test_no_input_causes_a_500(rig, login):
    limits = dict.fromkeys(
        ["failures_per_account_and_address", "failures_per_address", "device_codes_per_address"], 9999
    )
    rig.start(trusted_proxies=["127.0.0.1"], metrics_token="for-metrics", limits=limits)
    app, browser = (
        rig.add_app("--device", "--first-party", "--post-logout-redirect-uri=https://app.example/"),
        Browser(),
    )
    requests = good_requests(rig, app, browser)
    if login == "handoff":
        rig.start(login={"type": "handoff", "url": "https://partner.example/", "secret": "0123456789abcdef" * 2})
    cookies = "; ".join(f"{name}={value}" for name, value in browser.http.cookies.items())
    client = rig.flask.test_client(use_cookies=False)

    @settings(max_examples=25)
    @given(st.data())
    def send_variants(method, path, good, changes, data):
        changed = good | data.draw(changes)
        encoded = urlencode({name: value for name, value in changed.items() if value is not None}, doseq=True)
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Cookie": cookies}
        headers |= data.draw(any_headers)
        method = data.draw(st.sampled_from([method] * 6 + ["GET", "POST", "HEAD", "OPTIONS", "PUT"]))
        path, _, query = path.partition("?")
        path += data.draw(st.sampled_from([""] * 12 + ["/", "%00", "/../x", "%ff"]))
        environ = {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in headers.items()}
        environ["CONTENT_TYPE"] = environ.pop("HTTP_CONTENT_TYPE")
        where = {"query_string": query, "data": encoded} if method == "POST" else {"query_string": encoded}
        with client.open(path, method=method, environ_overrides=environ, **where) as response:
            assert response.status_code < 500

    for method, path, good in requests:
        names = st.sampled_from([*good, *good, *EXTRA_NAMES]) | st.text(max_size=5)
        send_variants(method, path, good, st.dictionaries(names, any_change, max_size=2))
