"""The load: guests who sign in, and an app that redeems and refreshes. It only records; verdict.py judges."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import requests

from tests.support.machine import at_once
from tests.support.nodes import balanced_browser, secrets_in

THREADS = 12
# Guests come from a window that slides as flows complete, so first consents and first mints never stop.
WINDOW, FLOWS_PER_NEWCOMER = 20, 10
# The load goes on past the flows wanted until every fault has had its turn, and Thanx's faults need newcomers.
SPARE_GUESTS = 500
SENT_TWICE = 0.1
_PATIENCE, _PAUSE = 60, 0.25
_NO_REPLY = 0


def email_of(number):
    return f"guest{number}@example.com"


def guests_for(flows):
    return WINDOW + flows // FLOWS_PER_NEWCOMER + SPARE_GUESTS


@dataclass
class Flow:
    """One code that the bridge acknowledged, and all that came of it."""

    email: str
    code: str
    sent_twice: bool
    completed: bool = False
    redemptions: int = 0
    tokens: dict | None = None
    """The latest that the app was given."""
    lost: str | None = None
    """How the bridge failed to honour something that it had acknowledged."""
    failed_tries: list = field(default_factory=list)
    """When each try began and ended, if the code turned out to be spent without the app having its tokens."""
    thanx_tokens: set = field(default_factory=set)
    userinfo_emails: set = field(default_factory=set)
    secrets: set = field(default_factory=set)

    def keep(self, tokens):
        self.tokens = tokens
        self.thanx_tokens.add(tokens["thanx_access_token"])
        self.secrets |= secrets_in(tokens)


class Crowd:
    def __init__(self, app, urls, guests):
        self._urls, self._apps, self._guests = urls, [app.via(url) for url in urls], guests
        self.flows, self._statuses, self._completed = [], [], []

    @property
    def statuses(self):
        return Counter(self._statuses)

    def load(self, flows, faults_done, seconds):
        """Until so many flows are complete and every fault has had its turn, or the time is up."""
        deadline = time.monotonic() + seconds

        def work():
            while time.monotonic() < deadline and not (len(self._completed) >= flows and faults_done.is_set()):
                self._one_flow()

        at_once([work] * THREADS)
        return self

    def look_back(self, seconds):
        """With the faults over, every refresh token must still work, and no used code may."""
        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(partial(self._revisit, time.monotonic() + seconds), self.flows))
        return self

    def _one_flow(self):
        number = (len(self._completed) // FLOWS_PER_NEWCOMER + random.randrange(WINDOW)) % self._guests
        if not (flow := self._sign_in(email_of(number))):
            time.sleep(_PAUSE)
            return
        self.flows.append(flow)
        if flow.sent_twice:
            self._redeem_twice_at_once(flow)
        elif self._redeem(flow) and self._ask_who(flow) and self._refresh(flow):
            flow.completed = True
            self._completed.append(flow)

    def _sign_in(self, email):
        """A guest who meets an error gives up: nothing was promised to them yet."""
        browser = balanced_browser(random.sample(self._urls, len(self._urls)))
        try:
            page = self._apps[0].authorize(browser)
            if page.status == 200:
                page = page.sign_in(email)
            if page.status == 200:
                page = page.allow()
        except requests.RequestException:
            self._statuses.append(_NO_REPLY)
            return None
        finally:
            self._statuses.extend(response.status_code for response in browser.responses)
            browser.http.close()
        if not page.location:
            return None
        code = page.returned["code"]
        return Flow(email, code, random.random() < SENT_TWICE, secrets={code, *browser.http.cookies.values()})

    def _redeem(self, flow):
        reply, failed_tries = self._insist(lambda app: app.redeem(flow.code))
        if reply is not None and reply.ok:
            flow.redemptions += 1
            flow.keep(reply.json())
            return True
        flow.lost = f"the code: {_describe(reply)}"
        if reply is not None and "already used" in reply.text:
            flow.failed_tries = failed_tries
        return False

    def _redeem_twice_at_once(self, flow):
        replies = at_once(partial(self._send, lambda app: app.redeem(flow.code), app) for app in self._apps)
        for reply in filter(None, replies):
            flow.redemptions += 1
            flow.keep(reply.json())
        if all(reply is not None and reply.status_code == 400 for reply in replies):
            flow.lost = f"the code, sent twice: {_describe(replies[0])}"

    def _ask_who(self, flow):
        if claims := self._expect(flow, "the access token", lambda app: app.userinfo(flow.tokens)):
            flow.userinfo_emails.add(claims["email"])
        return claims

    def _refresh(self, flow):
        if tokens := self._expect(flow, "the refresh token", lambda app: app.refresh(flow.tokens)):
            flow.keep(tokens)
        return tokens

    def _revisit(self, deadline, flow):
        if time.monotonic() > deadline:
            flow.lost, flow.failed_tries = "there was no time left to try it", []
            return
        if flow.completed:
            self._refresh(flow)
        if flow.redemptions:
            flow.redemptions += bool(self._insist(lambda app: app.redeem(flow.code))[0])

    def _expect(self, flow, what, request):
        reply, _ = self._insist(request)
        if reply is not None and reply.ok:
            return reply.json()
        flow.lost = f"{what}: {_describe(reply)}"
        return None

    def _insist(self, request):
        """Retry as an app should. Returns the last reply, and the times of the tries before it."""
        deadline, failed_tries = time.monotonic() + _PATIENCE, []
        while True:
            began = time.time()
            reply = self._send(request, random.choice(self._apps))
            if (reply is not None and reply.status_code != 503) or time.monotonic() > deadline:
                return reply, failed_tries
            failed_tries.append((began, time.time()))
            time.sleep(_PAUSE)

    def _send(self, request, app):
        try:
            reply = request(app)
        except requests.RequestException:
            reply = None
        self._statuses.append(_NO_REPLY if reply is None else reply.status_code)
        return reply


def _describe(reply):
    return "no reply" if reply is None else f"{reply.status_code} {reply.text.strip()[:200]}"
