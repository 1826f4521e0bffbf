"""A browser without JavaScript. It follows redirects on loopback, and stops at any other address: that is the app."""

import os
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import parse_qsl, urljoin, urlsplit

import requests
from bs4 import BeautifulSoup

from tests.support.customers import PASSWORD


class Direct(requests.Session):
    """It follows no redirect, and spends no time searching the environment for proxies."""

    def __init__(self):
        super().__init__()
        self.trust_env, self.verify = False, os.environ.get("REQUESTS_CA_BUNDLE", True)

    def get_redirect_target(self, _response):
        """Requests would prepare a redirect even when told not to follow it."""


def send(method, url, **options):
    with Direct() as session:
        return session.request(method, url, timeout=60, **options)


class Browser:
    def __init__(self, **headers):
        self.http = Direct()
        self.http.headers.update({name.replace("_", "-"): value for name, value in headers.items()})
        self.responses = []

    def get(self, url, **options):
        return self.open("GET", url, **options)

    def post(self, url, data, **options):
        return self.open("POST", url, data=data, **options)

    def open(self, method, url, *, cross_site=False, **options):
        """`cross_site` leaves the cookies off the first request, as SameSite=Lax does for a POST from another site."""
        sender = requests if cross_site else self.http
        for _ in range(20):
            response = sender.request(method, url, allow_redirects=False, timeout=60, **options)
            self.http.cookies.update(response.cookies)
            self.responses.append(response)
            location = response.headers.get("Location")
            if location is None or not self._follows(urljoin(url, location)):
                return Page(self, response)
            sender, method, url, options = self.http, "GET", urljoin(url, location), {}
        raise AssertionError("redirect loop")

    def _follows(self, url):
        parts = urlsplit(url)
        return parts.hostname == "127.0.0.1" and parts.path != "/native"  # a native app's loopback callback


@dataclass
class Page:
    browser: Browser
    response: requests.Response

    def __repr__(self):
        return f"<{self.status} {self.location or self.text[:300]}>"

    @property
    def status(self):
        return self.response.status_code

    @property
    def url(self):
        return self.response.url

    @property
    def location(self):
        return self.response.headers.get("Location")

    @property
    def returned(self):
        """The parameters that the app gets."""
        assert self.location, f"not sent back to the app: {self!r}"
        return dict(parse_qsl(urlsplit(self.location).query))

    @cached_property
    def html(self):
        return BeautifulSoup(self.response.text, "html.parser")

    @property
    def text(self):
        return " ".join(self.html.get_text(" ").split())

    @property
    def title(self):
        return self.html.h1.get_text().strip() if self.html.h1 else None

    @property
    def links(self):
        return {link.get_text().strip(): urljoin(self.url, link["href"]) for link in self.html.select("a[href]")}

    def asks_for(self, field):
        return self.html.select_one(f"[name={field}]") is not None

    def form(self, number=0):
        """Its action and fields."""
        forms = self.html.select("form")
        assert forms, f"no form: {self!r}"
        fields = {field["name"]: field.get("value", "") for field in forms[number].select("input[name]")}
        return urljoin(self.url, forms[number].get("action", "")), fields

    def submit(self, number=0, **values):
        action, fields = self.form(number)
        return self.browser.post(action, fields | values)

    def click(self, link):
        return self.browser.get(self.links[link])

    def sign_in(self, email="pat@example.com", password=PASSWORD):
        assert self.asks_for("password"), self
        return self.submit(username=email, password=password)

    def allow(self, **values):
        assert self.asks_for("decision"), self
        return self.submit(decision="allow", **values)

    def deny(self):
        assert self.asks_for("decision"), self
        return self.submit(decision="deny")
