"""The machine's Chromium, kept on loopback, and what a guest does in it."""

from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.customers import PASSWORD
from tests.support.machine import need

PATIENCE = 60_000
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def launch(playwright):
    program = need("chromium-headless-shell")
    return playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *_OFFLINE])


@contextmanager
def new_tab(chromium, **options):
    with chromium.new_context(**{"viewport": {"width": 320, "height": 640}} | options) as context:
        context.set_default_timeout(PATIENCE)
        yield context.new_page()


def authorize(tab, app, **changes):
    tab.goto(f"{app.base_url}/authorize?{urlencode(app.parameters(**changes))}")


def press(tab, selector):
    """Click, and wait for the next page to load."""
    with tab.expect_navigation():
        tab.click(selector)


def type_credentials(tab, email="pat@example.com", password=PASSWORD):
    tab.fill("[name=username]", email)
    tab.fill("[name=password]", password)


def sign_in(tab, *credentials):
    type_credentials(tab, *credentials)
    press(tab, "button")


def allow(tab):
    press(tab, "[value=allow]")


def shows(tab, title):
    expect(tab.locator("h1")).to_have_text(title)
