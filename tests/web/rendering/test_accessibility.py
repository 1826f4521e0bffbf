"""Every page, at 320 px, light and dark: axe-core finds nothing, nothing spills, and all comes from our own host."""

import threading
from urllib.parse import urlsplit

import flask
import jinja2
import pytest

from idp_bridge.support.resources import TEMPLATES
from tests.support.machine import NODE, need_node
from tests.web.rendering.tours import tour_the_bridge, tour_the_demo

PIECES = {"base.html", "icons.html", "parts.html", "errors/base.html", "demo/base.html", "demo/loyalty.html"}
MAILS = {f"mail/{file.name}" for file in TEMPLATES.glob("mail/*")}
PAGES = {file.relative_to(TEMPLATES).as_posix() for file in TEMPLATES.rglob("*.html")} - PIECES - MAILS
DEMO_PAGES = {page for page in PAGES if page.startswith("demo/")}
LONG_NAMES = {
    "name": "Grandma Wilhelmina’s Wood-Fired Pizzeria and Taproom",
    "app_name": "OrderAheadAndSkipTheLineWithFriendsAndFamily",
    "guest_name": "Maximiliana-Guadalupe Wolfeschlegelsteinhausen",
}
# Preloading would fetch the stylesheets by script, which the content security policy forbids.
RUN_AXE = """async options => (await axe.run({preload: false, resultTypes: ["violations"], ...options})).violations
    .flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html} ${node.failureSummary}`))"""
OF_COLOUR = {"runOnly": ["color-contrast", "link-in-text-block"]}  # the dark scheme changes colours and nothing else
# A headless shell has no tabs to show icons on. Loaded as images, they come under the same content security policy.
LOAD_ICONS = """links => Promise.all(links.map(link => Object.assign(new Image(), {src: link.href}).decode()))
    .then(() => true, () => false)"""
CANCELLED = "net::ERR_ABORTED"  # the guest has moved on


class Auditor:
    def __init__(self, tab, monkeypatch):
        need_node()
        self.tab, self.faults, self.audited, self.hosts = tab, [], set(), set()
        self._axe = (NODE / "node_modules/axe-core/axe.min.js").read_text()
        tab.on("request", lambda request: self.hosts.add(urlsplit(request.url).hostname))
        tab.on("console", self._note_refusal)
        tab.on("response", lambda response: response.status >= 400 and self._note_missing_asset(response.request))
        tab.on("requestfailed", lambda request: request.failure != CANCELLED and self._note_missing_asset(request))
        render = jinja2.Template.render

        def noting_the_name(template, *arguments, **context):
            self._on_screen = template.name
            return render(template, *arguments, **context)

        monkeypatch.setattr(jinja2.Template, "render", noting_the_name)

    def follow(self, tour, language):
        for stop in tour:
            self.audited.add(self._on_screen)
            assert self.tab.get_attribute("html", "lang") == language, stop
            if not self.tab.eval_on_selector_all("link[rel=icon]", LOAD_ICONS):
                self.faults.append(f"{stop} lacks its icon")
            self.tab.evaluate(self._axe)
            for scheme, options in (("dark", OF_COLOUR), ("light", {})):
                self.tab.emulate_media(color_scheme=scheme)
                self.faults += [f"{stop}, {scheme}: {fault}" for fault in self.tab.evaluate(RUN_AXE, options)]
            if (width := self.tab.evaluate("document.documentElement.scrollWidth")) > 320:
                self.faults.append(f"{stop} is {width} px wide")
        assert self.faults == []
        assert self.hosts == {"127.0.0.1"}

    def _note_refusal(self, message):
        if "Content Security Policy" in message.text:
            self.faults.append(message.text)

    def _note_missing_asset(self, request):
        if request.resource_type != "document":
            self.faults.append(f"{request.url} did not load")


@pytest.mark.parametrize(
    ("language", "look"),
    [("en", {"colour": "#0a0a0a"}), ("es", {"colour": "#fff3a0", **LONG_NAMES})],
    ids=["English on near-black", "Spanish on pale yellow with long names"],
)
def test_every_page_of_the_bridge(rig, open_tab, monkeypatch, language, look):
    auditor = Auditor(open_tab(locale=language), monkeypatch)
    auditor.follow(tour_the_bridge(auditor.tab, rig, **look), language)
    assert auditor.audited == PAGES - DEMO_PAGES


def test_every_page_of_the_demo(open_tab, monkeypatch):
    auditor = Auditor(open_tab(locale="en"), monkeypatch)
    auditor.follow(tour_the_demo(auditor.tab), "en")
    assert auditor.audited >= DEMO_PAGES


def test_the_audit_notices_a_faulty_page(rig, open_tab, monkeypatch):
    (rig.folder / "device.html").write_text(
        '<html lang="en"><link rel="icon" href="/none.svg">'
        '<input><p style="color: red"><img src="/none.png" alt=""><pre>' + "wide " * 40
    )
    auditor = Auditor(open_tab(), monkeypatch)
    auditor.tab.goto(f"{rig.start(templates_dir='.').url}/device")
    with pytest.raises(AssertionError):
        auditor.follow(["faulty"], "en")
    for fault in ("light: label", "Content Security Policy", "none.png did not load", "lacks its icon", "px wide"):
        assert fault in "\n".join(auditor.faults)


def test_an_icon_still_on_its_way_when_the_guest_moves_on_is_no_fault(bridge, open_tab, monkeypatch):
    asked, left = threading.Event(), threading.Event()

    @bridge.flask.before_request
    def hold_the_first_icon():
        if flask.request.path == "/assets/icon.svg" and not asked.is_set():
            asked.set()
            left.wait(60)

    auditor = Auditor(open_tab(locale="en"), monkeypatch)
    auditor.tab.goto(f"{bridge.url}/device")
    auditor.tab.eval_on_selector("link[rel=icon]", "link => { new Image().src = link.href }")
    assert asked.wait(60)
    with auditor.tab.expect_event("requestfailed"):
        auditor.tab.goto(f"{bridge.url}/nothing")
    left.set()
    auditor.follow(["not found"], "en")
