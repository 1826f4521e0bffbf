"""Behind nginx, with TLS and a path prefix, as examples/nginx.conf sets it up."""

import subprocess
from urllib.parse import urljoin, urlsplit

import pytest
import requests
from requests.adapters import HTTPAdapter

from tests.support.app import claims_of, error_of, ok
from tests.support.browser import Browser
from tests.support.machine import ROOT, free_port, need, running, wait_for_port, wait_until
from tests.support.nodes import isolated_environment, line_for, stop
from tests.support.rig import Rig

GUEST_ADDRESS, CLAIMED_ADDRESS = "127.0.0.2", "127.0.0.3"


def start_nginx(rig, port, node):
    nginx, folder, site = need("nginx"), rig.folder, (ROOT / "examples/nginx.conf").read_text()
    certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=bridge -addext subjectAltName=IP:127.0.0.1"
    command = [need("openssl"), *certificate.split(), "-keyout", "tls.key", "-out", "tls.pem"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    for example, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8000": urlsplit(node.url).netloc,
        "/etc/ssl/certs/www.example.com": f"{folder}/tls",
        "/etc/ssl/private/www.example.com": f"{folder}/tls",
        "/var/log/nginx": str(folder),
    }.items():
        assert example in site
        site = site.replace(example, ours)
    temp = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    main = f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}} http {{ {temp}\n{site} }}"
    (folder / "nginx.conf").write_text(main)
    rig.stack.enter_context(running([nginx, "-e", "stderr", "-c", folder / "nginx.conf"], folder / "nginx.log"))
    wait_for_port(port)


def proxied(folder):
    with Rig(folder) as rig:
        port = free_port()
        rig.origin = f"https://127.0.0.1:{port}"
        rig.url = f"{rig.origin}/auth"
        with isolated_environment():
            rig.node = rig.serve(issuer=rig.url, trusted_proxies=["127.0.0.1"], metrics_token="m" * 32)
        start_nginx(rig, port, rig.node)
        yield rig


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    yield from proxied(tmp_path_factory.mktemp("nginx"))


@pytest.fixture
def bridge(shared, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(shared.folder / "tls.pem"))
    return shared


def test_a_whole_flow_stays_under_the_issuer_whatever_the_host_header(bridge, app):
    browser = Browser(X_Forwarded_Host="elsewhere.example", X_Forwarded_Proto="http", X_Forwarded_Prefix="/other")
    form = app.authorize(browser)
    consent = form.sign_in()
    tokens = ok(app.refresh(ok(app.redeem(consent.allow().returned["code"]))))
    assert claims_of(tokens["id_token"])["iss"] == bridge.url
    assert bridge.whose(tokens["thanx_access_token"]) == ok(app.userinfo(tokens))["email"]

    for page in (form, consent, browser.get(f"{bridge.url}/account"), browser.get(f"{bridge.url}/device")):
        assert page.status == 200
        for tag in page.html.select("[href], [src], [action]"):
            url = urljoin(page.url, tag.get("href") or tag.get("src") or tag["action"])
            if tag.name != "a" or not urlsplit(url).hostname.endswith("thanx.com"):
                assert url.startswith(f"{bridge.url}/")
                assert tag.name in ("a", "form") or requests.get(url).status_code == 200
    assert all(response.url.startswith(f"{bridge.url}/") for response in browser.responses)
    assert {(cookie.name, cookie.path, cookie.secure) for cookie in browser.http.cookies} == {
        ("__Secure-idp_bridge_browser", "/auth", True),
        ("__Secure-idp_bridge_session", "/auth", True),
    }


def test_metadata_is_at_both_places_and_ignores_the_host_header(bridge):
    metadata = ok(requests.get(f"{bridge.url}/.well-known/openid-configuration"))
    assert metadata["issuer"] == bridge.url
    urls = [value for name, value in metadata.items() if name.endswith(("_endpoint", "_uri"))]
    assert len(urls) > 5
    for url in urls:
        assert url.startswith(f"{bridge.url}/")
        assert requests.get(url).status_code != 404
    for server in (bridge.origin, bridge.node.url):
        url = f"{server}/.well-known/oauth-authorization-server/auth"
        assert ok(requests.get(url, headers={"Host": "elsewhere.example"})) == metadata
    assert requests.get(f"{bridge.url}/metrics", headers={"Authorization": f"Bearer {'m' * 32}"}).status_code == 404


def test_only_the_listed_proxy_may_name_the_guests_address(bridge):
    guest, adapter = requests.Session(), HTTPAdapter()
    adapter.init_poolmanager(2, 2, source_address=(GUEST_ADDRESS, 0))
    for url in (bridge.url, bridge.node.url):
        guest.mount(url, adapter)
        for headers in ({}, {"X-Forwarded-For": CLAIMED_ADDRESS}):
            assert line_for(bridge.node, guest.get(f"{url}/healthz", headers=headers))["address"] == GUEST_ADDRESS


def test_the_limits_that_an_app_meets_are_the_bridges(bridge, app):
    state = "/" * 2000
    browser = Browser()
    browser.http.cookies.update({f"partner{number}": "x" * 4000 for number in range(4)})
    assert app.authorize(browser, state=state, prompt="consent").sign_in().allow().returned["state"] == state
    # Many, because a body that nginx sends in pieces races with the bridge's refusal, and only some lose.
    assert {error_of(app.post("/token", grant_type="x" * 70_000)) for _ in range(50)} == {(413, "invalid_request")}


def test_nginx_logs_no_query_string_even_when_the_bridge_is_down(tmp_path):
    for rig in proxied(tmp_path):
        url, options = f"{rig.url}/logout?id_token_hint=the-secret", {"verify": tmp_path / "tls.pem"}
        request_id = requests.get(url, headers={"Referer": url}, **options).headers["X-Request-Id"]
        stop(rig.node)
        assert requests.get(url, **options).status_code == 502
        access_log = tmp_path / "idp-bridge.access.log"
        wait_until(lambda log=access_log: '"GET /auth/logout" 502' in log.read_text(), "the log line")
        assert request_id in access_log.read_text()
    assert not [log.name for log in tmp_path.glob("*.log") if "the-secret" in log.read_text()]
