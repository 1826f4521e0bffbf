"""Login classes as an operator would write them, one of each kind."""

import json
from pathlib import Path
from urllib.parse import urlencode

import requests
from werkzeug.security import check_password_hash

from idp_bridge import Identity
from idp_bridge.logins import LoginFailed, LoginRefused, Unavailable
from tests.logins.tokens import present


def _identity(subject, user):
    names = {name: user.get(name) for name in ("email", "first_name", "last_name", "auth_time")}
    return Identity(subject, email_verified=user["verified"], **names)


class FileLogin:
    def __init__(self, file):
        self._file = Path(file)

    def authenticate(self, username, password):
        for subject, user in self._users().items():
            if user["email"] == username and check_password_hash(user["password_hash"], password):
                return self.lookup(subject)
        return None

    def lookup(self, subject):
        user = self._users().get(subject)
        return _identity(subject, user) if user and user["active"] else None

    def _users(self):
        try:
            return json.loads(self._file.read_text())
        except OSError:
            raise Unavailable("the file of users cannot be read") from None


class TicketLogin:
    def __init__(self, url):
        self._url = url

    def begin(self, attempt):
        query = {"state": attempt.nonce, "redirect_uri": attempt.callback_url}
        return f"{self._url}/authorize?{urlencode(present(query | attempt.as_query()))}"

    def nonce_of(self, callback):
        return callback.params.get("state")

    def finish(self, attempt, callback):
        if "error" in callback.params:
            raise LoginRefused(callback.params["error"])
        reply = requests.get(f"{self._url}/whois", {"code": callback.params["code"]}, timeout=30)
        if reply.status_code >= 500:
            raise Unavailable("the site is down")
        if not reply.ok or reply.json()["state"] != attempt.nonce:
            raise LoginFailed("the site does not know the ticket")
        return _identity(reply.json()["sub"], reply.json())
