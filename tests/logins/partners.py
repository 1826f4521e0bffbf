"""A partner for each kind of login, all worked in the same way. The handoff and the plug-in are the examples."""

import importlib.util
import json
import secrets

from werkzeug.security import generate_password_hash

from idp_bridge.demo.simulator import Member
from tests.logins.provider import Provider
from tests.support.browser import Browser
from tests.support.customers import PASSWORD
from tests.support.machine import ROOT
from tests.support.rig import PIZZA

PASSWORD_HASH = generate_password_hash(PASSWORD, "pbkdf2:sha256:1")
HANDOFF_SECRET = "handoff-0123456789-abcdefghijklmnopqrstuvwxyz"


class PostingBrowser(Browser):
    """Sends a page that posts itself, as its script would: from another site, and so without cookies."""

    def open(self, method, url, **options):
        page = super().open(method, url, **options)
        return self.post(*page.form(), cross_site=True) if "forms[0].submit()" in page.response.text else page


class Partner:
    """Pat and Sam are customers and members. `change` takes `email`, `verified` and `active`."""

    def __init__(self, rig, monkeypatch):
        self.rig, self.monkeypatch, self.users = rig, monkeypatch, {}
        self.start()
        self.add("pat@example.com")
        self.add("sam@example.com")
        rig.thanx.add(Member("sam@example.com", {PIZZA.id}))

    def add(self, email, **changes):
        usual = {"password_hash": PASSWORD_HASH, "verified": True, "active": True}
        self.users[str(len(self.users) + 1)] = usual | {"email": email, "first_name": "Pat", "last_name": "Sample"}
        self.change(email, **changes)

    def change(self, current_email, /, **changes):
        next(user for user in self.users.values() if user["email"] == current_email).update(changes)
        self.save()

    def save(self):
        """Write `users` to wherever this partner keeps them."""

    def sign_out(self, browser):
        browser.post(f"{self.url}/logout", {})

    def load_example(self, name):
        spec = importlib.util.spec_from_file_location(name, ROOT / "examples" / name / "app.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        module.time = self.rig.clock.now
        return module


class PasswordPartner(Partner):
    """The session is the bridge's, and the accounts are in `file`."""

    def sign_out(self, browser):
        browser.get(f"{self.rig.url}/logout").allow()

    def go_down(self):
        self.file.rename(self.file.with_suffix(".away"))

    def come_back(self):
        self.file.with_suffix(".away").rename(self.file)


class Sql(PasswordPartner):
    def start(self):
        self.file = self.rig.start().customers.file

    def save(self):
        self.rig.customers.execute("DELETE FROM customers")
        for subject, user in self.users.items():
            self.rig.customers.add(user["email"], id=subject, email_verified=user["verified"], active=user["active"])


class CustomPassword(PasswordPartner):
    def start(self):
        self.file = self.rig.folder / "users.json"
        factory = "tests.logins.custom:FileLogin"
        self.rig.start(login={"type": "custom", "factory": factory, "options": {"file": str(self.file)}})

    def save(self):
        self.file.write_text(json.dumps(self.users))


class Oidc(Partner):
    def start(self):
        self.provider = Provider(self.rig)
        self.provider.users, self.url = self.users, self.provider.url
        self.rig.start(login=self.login())

    def login(self):
        return self.provider.login

    def go_down(self):
        self.provider.fail("/token", "/whois")

    def come_back(self):
        self.provider.fail()


class CustomRedirect(Oidc):
    def login(self):
        return {"type": "custom", "factory": "tests.logins.custom:TicketLogin", "options": {"url": self.url}}


class Handoff(Partner):
    def start(self):
        self.url = self.rig.host(lambda *call: site.app(*call))
        self.rig.start(login={"type": "handoff", "url": f"{self.url}/handoff", "secret": HANDOFF_SECRET})
        self.monkeypatch.setenv("BRIDGE_ISSUER", self.rig.url)
        self.monkeypatch.setenv("HANDOFF_SECRET", HANDOFF_SECRET)
        site = self.load_example("handoff")
        site.USERS = self.users


def prepare_host(rig, wsgi_app, path="/auth"):
    """Serve a host of the plug-in, and write the settings that it will read. Returns its URL."""
    url = rig.host(wsgi_app)
    rig.url = url + path
    rig.configure(issuer=rig.url, login={"type": "flask"}).upgrade()
    return url


class Plugin(Partner):
    def start(self):
        self.url = prepare_host(self.rig, lambda *call: self.shop.app(*call))
        self.monkeypatch.chdir(self.rig.folder)
        self.monkeypatch.setenv("SHOP_SECRET_KEY", secrets.token_hex())
        self.monkeypatch.setattr("idp_bridge.app.Clock", lambda: self.rig.clock)
        self.shop = self.load_example("flask_plugin")
        with self.shop.app.app_context():
            self.shop.db.create_all()
            self.rig.stack.callback(self.shop.db.engine.dispose)

    def save(self):
        with self.shop.app.app_context():
            for subject, user in self.users.items():
                self.shop.db.session.merge(self.shop.User(id=int(subject), **user))
            self.shop.db.session.commit()

    def sign_in(self, browser, email):
        browser.get(f"{self.url}/login").sign_in(email)

    def sign_out(self, browser):
        assert browser.get(self.url).submit().asks_for("password")

    def go_down(self):
        self._execute("ALTER TABLE user RENAME TO away")

    def come_back(self):
        self._execute("ALTER TABLE away RENAME TO user")

    def _execute(self, statement):
        with self.shop.app.app_context(), self.shop.db.engine.begin() as connection:
            connection.exec_driver_sql(statement)


class PluginWithoutLoader(Plugin):
    def start(self):
        self.monkeypatch.setattr("idp_bridge.IdpBridge.subject_loader", lambda _, loader: loader)
        super().start()
