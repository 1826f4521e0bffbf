"""Debian's Apache with mod_auth_openidc, in front of a site that knows nothing of OpenID Connect."""

import os
import secrets
from pathlib import Path

import pytest
from flask import Flask, request

from tests.support.browser import Browser
from tests.support.machine import free_port, need, running, wait_for_port

MODULES = Path("/usr/lib/apache2/modules")
NEEDED = ("mpm_event", "authn_core", "authz_core", "authz_user", "headers", "proxy", "proxy_http", "auth_openidc")
CONFIG = """
ServerName 127.0.0.1
Listen 127.0.0.1:{port}
PidFile apache.pid
DefaultRuntimeDir .
ErrorLog apache.log
{user}
{modules}

OIDCProviderMetadataURL {app.base_url}/.well-known/openid-configuration
OIDCClientID {app.id}
OIDCClientSecret {app.secret}
OIDCRedirectURI {app.redirect_uri}
OIDCCryptoPassphrase {passphrase}
OIDCScope "openid email thanx"
OIDCPKCEMethod S256

<Location />
  AuthType openid-connect
  Require valid-user
  RequestHeader set Guest-Email %{{OIDC_CLAIM_email}}e
  RequestHeader set Thanx-Token %{{OIDC_CLAIM_thanx_access_token}}e
  ProxyPass {site}/
</Location>
"""


def echoing_site():
    site = Flask(__name__)
    site.get("/menu")(lambda: dict(request.headers))
    return site


@pytest.mark.parametrize("claim", ["id_token", "userinfo"])
def test_apache_signs_a_guest_in_and_sees_the_thanx_claim(served, tmp_path, claim):
    apache, port = need("apache2"), free_port()
    if not (MODULES / "mod_auth_openidc.so").exists():
        pytest.skip("needs Debian's libapache2-mod-auth-openidc")
    (tmp_path / "apache.conf").write_text(
        CONFIG.format(
            port=port,
            user="User nobody\nGroup nogroup" if os.geteuid() == 0 else "",
            modules="\n".join(f"LoadModule {name}_module {MODULES}/mod_{name}.so" for name in NEEDED),
            app=served.add_app("--claim", claim, redirect_uri=f"http://127.0.0.1:{port}/callback"),
            passphrase=secrets.token_hex(),
            site=served.host(echoing_site()),
        )
    )
    with running([apache, "-d", tmp_path, "-f", "apache.conf", "-DFOREGROUND"], tmp_path / "apache.log"):
        wait_for_port(port)
        page = Browser(Accept="text/html").get(f"http://127.0.0.1:{port}/menu").sign_in().allow()
    assert (page.status, page.url) == (200, f"http://127.0.0.1:{port}/menu"), (tmp_path / "apache.log").read_text()
    headers = page.response.json()
    assert headers["Guest-Email"] == "pat@example.com"
    assert served.whose(headers["Thanx-Token"]) == "pat@example.com"
