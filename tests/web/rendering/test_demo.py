"""`idp-bridge demo`, as a newcomer runs it, in Chromium with JavaScript off."""

import signal
import socket
import subprocess

import psutil
import pytest
import segno
from playwright.sync_api import expect

from idp_bridge.demo import samples
from tests.support.browser import Browser
from tests.support.forking import BRIDGE
from tests.web.rendering.chromium import allow, press, shows, sign_in
from tests.web.rendering.demo_command import demo_command

WELCOME = "Order with your rewards"


@pytest.fixture
def demo(tmp_path):
    with demo_command(tmp_path, fork=True) as demo:
        yield demo
    assert "Traceback" not in demo.log.read_text()


@pytest.fixture
def tab(demo, open_tab):
    tab = open_tab(java_script_enabled=False, locale="en")
    tab.goto(demo.url)
    return tab


def says(tab, words):
    expect(tab.locator("main")).to_contain_text(words)


def enter_as(tab, email):
    shows(tab, WELCOME)
    press(tab, f"text={email}")
    expect(tab.get_by_label("Email")).to_have_value(email)
    sign_in(tab, email, samples.PASSWORD)
    allow(tab)


def test_the_four_sample_guests(demo, tab):
    for guest in samples.GUESTS:
        assert guest.email in demo.log.read_text()

    enter_as(tab, "pat@example.com")
    shows(tab, "Hello, Pat")
    says(tab, "1,250 points")
    says(tab, "Free garlic knots")
    press(tab, "button:text('Sign out')")

    enter_as(tab, "luz@example.com")
    shows(tab, "Hello, Luz")
    says(tab, "Free drink with any slice")
    press(tab, "button:text('Sign out')")

    enter_as(tab, "noor@example.com")
    shows(tab, "Join Pizza Company rewards")
    tab.get_by_label("Last name").fill("Sample")
    allow(tab)
    shows(tab, "Hello, Noor")
    says(tab, "None yet")
    press(tab, "button:text('Sign out')")

    enter_as(tab, "uma@example.com")
    shows(tab, "Verify your email")
    allow(tab)
    mailbox = Browser().get(demo.url).click("the demo’s mailbox")
    assert "To uma@example.com" in mailbox.text
    tab.get_by_label("Code").fill(mailbox.html.code.get_text())
    press(tab, "button.primary")
    shows(tab, "Hello, Uma")
    says(tab, "Free cookie")


def test_refresh_exchange_disconnect_and_sign_out(tab):
    enter_as(tab, "pat@example.com")
    for button, done in (
        ("Refresh", "Refreshed"),
        ("Exchange", "Exchanged"),
        ("Claim", "userinfo"),
        ("Refresh", "Refreshed"),
    ):
        press(tab, f"button:text('{button}')")
        says(tab, f"{done}. The Thanx token was reused")
        says(tab, "Free garlic knots")

    press(tab, "text=Connected apps")
    connected_apps = tab.url
    press(tab, "button:has-text('Disconnect')")
    says(tab, "Example Ordering is disconnected")
    tab.go_back()
    tab.go_back()
    press(tab, "button:text('Refresh')")
    says(tab, "invalid_grant")
    says(tab, "Thanx no longer accepts the token")

    press(tab, "button:text('Sign out')")
    shows(tab, WELCOME)
    tab.goto(connected_apps)
    shows(tab, "Sign in")


def test_the_relay_redeems_a_reward_and_refuses_a_change_of_account(demo):
    home = Browser().get(demo.url).click("Sign in with Pizza Company").sign_in(password=samples.PASSWORD).allow()
    redeemed = home.submit(0)
    assert "Redeemed through the relay: $4.00 off" in redeemed.text
    assert "Free garlic knots" not in redeemed.text and "$5 off a large pizza" in redeemed.text
    assert "Thanx answered 400. A reward is unknown or already used" in home.submit(0).text
    assert "Refused. The bridge answered call_not_allowed" in redeemed.submit(1).text


def test_the_kiosk_moves_on_once_the_phone_allows(tab, open_tab):
    press(tab, "text=Kiosk")
    link, code = tab.get_attribute("main a", "href"), tab.inner_text(".device-code")
    assert tab.get_attribute(".qr", "src") == segno.make(link).svg_data_uri(scale=6, light="white")

    phone = open_tab(java_script_enabled=False, locale="en")
    phone.goto(link)
    sign_in(phone, "pat@example.com", samples.PASSWORD)
    shows(phone, "Connect Example Kiosk to your Pizza Company account?")
    says(phone, code)
    says(phone, "See your Pizza Company points and rewards")
    allow(phone)
    shows(phone, "You’re connected")

    says(tab, "Free garlic knots")
    press(tab, "text=Next guest")
    shows(tab, "Scan to use your rewards")
    assert tab.inner_text(".device-code") != code


def test_a_form_from_an_earlier_run_leads_home(demo):
    page = Browser().post(f"{demo.url}refresh", {"csrf_token": "from an earlier run"})
    assert page.title == WELCOME
    assert "out of date" in page.text


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_it_leaves_nothing_behind(tmp_path, stop):
    with demo_command(tmp_path) as demo:
        consent = Browser().get(demo.url).click("Sign in with Pizza Company").sign_in(password=samples.PASSWORD)
        assert consent.allow().title == "Hello, Pat"
        assert list(demo.home.rglob("*.db"))
        assert psutil.Process(demo.process.pid).children() == []
        demo.process.send_signal(stop)
        assert demo.process.wait(60) == 0
        assert list(demo.home.iterdir()) == []


def test_stopped_while_starting_it_leaves_nothing_behind(tmp_path):
    with demo_command(tmp_path, until=lambda demo: any(demo.home.glob("idp-bridge-demo-*"))) as demo:
        demo.process.send_signal(signal.SIGHUP)
        assert demo.process.wait(60) == 0
    assert list(demo.home.iterdir()) == []


def test_a_taken_port_names_the_cure(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = [*BRIDGE, "demo", f"--port={port}"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 3
    assert done.stderr == f"Error: Cannot listen on port {port}: Address already in use. Choose another --port.\n"
    assert list(tmp_path.iterdir()) == []
