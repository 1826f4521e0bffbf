from contextlib import ExitStack

import pytest
from flask import Flask, redirect, request
from playwright.sync_api import expect, sync_playwright

from tests.web.rendering.chromium import PATIENCE, launch, new_tab

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def chromium():
    """For one module only: Playwright keeps an event loop running in this thread, which other tests do not expect."""
    with sync_playwright() as playwright, launch(playwright) as browser:
        yield browser


@pytest.fixture
def open_tab(chromium):
    """Each tab has cookies of its own."""
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(new_tab(chromium, **options))


class Site:
    """An app's website. It keeps what its callback was sent, and then shows the menu or goes on to `onward`."""

    def __init__(self, rig):
        self.received, self.onward = [], None
        website = Flask(__name__)
        website.route("/callback", methods=["GET", "POST"])(self._callback)
        website.get("/")(self._menu)
        self.url = rig.host(website)
        self.app = rig.add_app(redirect_uri=f"{self.url}/callback")

    def _callback(self):
        self.received.append((request.method, request.values.to_dict()))
        return redirect(self.onward) if self.onward else self._menu()

    def _menu(self):
        return "<h1>Menu</h1>"


@pytest.fixture
def site(bridge):
    return Site(bridge)
