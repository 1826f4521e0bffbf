"""The rush: guests who all press Allow at once, under Thanx's default limits, and then touch nothing."""

import asyncio
import multiprocessing
import resource
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from statistics import median, quantiles

import click
import psutil

from benchmarks.faults import report
from benchmarks.faults.client import App, Balancer, Browser, address_of
from benchmarks.faults.run import progress
from benchmarks.faults.stage import WORKERS, email_of
from benchmarks.faults.verdict import most_within
from tests.support.databases.postgres import Postgres
from tests.support.nodes import isolated_environment, use_thanx_limits
from tests.support.rig import Rig

THANX_RATE, ENOUGH = 5, 0.8
_FLAT = 0.05
_SAMPLE, _PROGRESS = 0.5, 15
_PLACES = "SELECT email, joined_at FROM thanx_places JOIN guests ON guests.id = guest_id"


@dataclass
class Guest:
    email: str
    browser: Browser
    page: object = None
    answered: float | None = None
    """When Allow was answered, with a code or a place in the queue."""
    reloads: int = 0
    thanx_token: str | None = None


class Rush:
    def __init__(self, urls, app, guests, pids):
        balancer = Balancer(urls)
        self._app, self._pids = App(balancer, app, "192.0.2.1"), pids
        self._bystander = Browser(balancer, "192.0.2.2")
        self.guests = [Guest(email_of(n), Browser(balancer, address_of(n))) for n in range(guests)]
        self.calm, self.samples = [], []
        """A bystander's refresh before the rush; and during it, each with the megabytes of all nodes."""

    def run(self, seconds):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (min(8192, hard := resource.getrlimit(resource.RLIMIT_NOFILE)[1]), hard)
        )
        asyncio.run(self._run(seconds))
        return self

    async def _run(self, seconds):
        browser, waiting = self._bystander, iter(self.guests)
        page = await browser.allow(await browser.sign_in(await browser.authorize(self._app), "pat@example.com"))
        self._tokens = (await self._app.redeem(page.code)).json

        async def reach_the_consent_page():
            for guest in waiting:
                guest.page = await guest.browser.sign_in(await guest.browser.authorize(self._app), guest.email)
                assert guest.page.asks_for("decision"), str(guest.page)

        progress(f"bringing {len(self.guests):,} guests to the consent page")
        await asyncio.gather(*(reach_the_consent_page() for _ in range(8)))
        for _ in range(20):
            self.calm.append(await self._refresh())
            await asyncio.sleep(0.05)
        self.megabytes_before, self.began = self._megabytes(), time.time()
        watch = asyncio.create_task(self._watch())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await asyncio.gather(*map(self._press_allow, self.guests))
        watch.cancel()

    async def _press_allow(self, guest):
        guest.page = await guest.browser.allow(guest.page)
        guest.answered = guest.page.ended
        while guest.page.is_waiting_room:
            guest.page = await guest.browser.reload(guest.page)
            guest.reloads += 1
        if guest.page.code and (reply := await self._app.redeem(guest.page.code)).ok:
            guest.thanx_token = reply.json["thanx_access_token"]

    async def _watch(self):
        told = time.time()
        while True:
            self.samples.append((await self._refresh(), self._megabytes()))
            if time.time() > told + _PROGRESS:
                told, served = time.time(), sum(bool(guest.thanx_token) for guest in self.guests)
                progress(f"{served:,} of {len(self.guests):,} served, {self.samples[-1][1]:.0f} MB")
            await asyncio.sleep(_SAMPLE)

    async def _refresh(self):
        if (reply := await self._app.refresh(self._tokens)).ok:
            self._tokens = reply.json
        return reply

    def _megabytes(self):
        nodes = [psutil.Process(pid) for pid in self._pids]
        return sum(each.memory_info().rss for node in nodes for each in (node, *node.children())) / 1e6


def run(folder, guests, postgresql=False):
    """Returns the figures, and for each promise the cases that broke it."""
    with ExitStack() as stack:
        stack.enter_context(isolated_environment())
        elsewhere = stack.enter_context(multiprocessing.get_context("spawn").Pool(1))
        database = [stack.enter_context(Postgres(durable=True)).new_database()] if postgresql else []
        rig = stack.enter_context(Rig(folder, *database))
        use_thanx_limits(rig)
        rig.configure(trusted_proxies=["127.0.0.1"]).add_members(guests)
        nodes = [rig.serve(1), rig.serve(1)] if postgresql else [rig.serve(WORKERS)]
        rush = Rush([node.url for node in nodes], rig.add_app(), guests, [node.process.pid for node in nodes])
        running, joined = elsewhere.apply_async(rush.run, (60 + 1.5 * guests / THANX_RATE,)), {}
        # Of requests that are sent at once, only the bridge can say which came first.
        while not running.ready():
            joined = dict(rig.sql(_PLACES)) | joined
            running.wait(2)
        return _judge(running.get(), rig.thanx, joined)


def _judge(rush, thanx, joined):
    calls = [call for call in thanx.calls if call.at >= rush.began]
    times, owners = [call.at for call in calls], {token: each.member.email for token, each in thanx.tokens.items()}
    served = [guest for guest in rush.guests if owners.get(guest.thanx_token) == guest.email]
    if not served:
        return {}, {"Guests who did not get their own token": [str(guest.page) for guest in rush.guests]}
    took = max(guest.page.ended for guest in served) - rush.began
    rate, waited = len(served) / took, [guest for guest in served if guest.reloads]
    minted = dict.fromkeys(call.body["email"] for call in calls if call.body["email"] in joined)
    place = {email: number for number, email in enumerate(sorted(minted, key=joined.get))}
    moved = [abs(turn - place[email]) for turn, email in enumerate(minted)] or [0]
    all_answered = max(guest.answered or 0 for guest in rush.guests)
    queued = [sample for sample in rush.samples if sample[0].began > all_answered] or rush.samples[-1:]
    memory = [megabytes for _, megabytes in queued]
    figures = {
        "Got their code with no further click": f"{len(served):,} of {len(rush.guests):,}, in {took:.0f} s",
        "Every Allow was answered within": f"{all_answered - rush.began:.1f} s",
        "Went through the waiting room": (
            f"{len(waited):,}, with {sum(guest.reloads for guest in waited) / max(1, len(waited)):.1f} reloads each"
        ),
        "Rate": f"{rate:.2f} guests a second, {rate / THANX_RATE:.0%} of Thanx's {THANX_RATE}",
        "Calls to Thanx": f"{len(calls):,}; at most {most_within(times, 1)} in any second",
        "Order of service: places gained or lost in the queue": f"median {median(moved):.0f}, most {max(moved)}",
        "A bystander's refresh, before": _latency(rush.calm),
        "The same, while the queue lasts": _latency([reply for reply, _ in queued]),
        "The same at its slowest, as all press Allow": (
            f"{max(reply.ended - reply.began for reply, _ in rush.samples):.1f} s"
        ),
        "Memory of all processes (RSS)": (
            f"{rush.megabytes_before:.0f} MB before, {memory[0]:.0f} MB with all in the queue, "
            f"{memory[len(memory) // 2]:.0f} MB halfway, {memory[-1]:.0f} MB at the end"
        ),
    }
    return figures, {
        "Guests who did not get their own token": [
            f"{guest.email}: {guest.page}" for guest in rush.guests if owners.get(guest.thanx_token) != guest.email
        ],
        "Calls past the budget": [f"at {call.at:.3f}" for call in calls if call.over_limit],
        "Errors that the bystander saw": [str(reply) for reply, _ in rush.samples if not reply.ok],
        "Targets missed": [
            *([f"under {ENOUGH:.0%} of Thanx's rate"] if rate < ENOUGH * THANX_RATE else []),
            *([f"memory grew by more than {_FLAT:.0%}"] if max(memory) > (1 + _FLAT) * memory[0] else []),
        ],
    }


def _latency(replies):
    seconds = [reply.ended - reply.began for reply in replies] * 2  # quantiles needs two
    return f"median {median(seconds) * 1000:.0f} ms, 95th percentile {quantiles(seconds, n=20)[-1] * 1000:.0f} ms"


@click.command()
@click.option("--guests", type=click.IntRange(1, 1900), default=1500, show_default=True, help="How many press Allow.")
@click.option("--postgresql", is_flag=True, help="Two nodes on PostgreSQL, in place of two workers on SQLite.")
def main(guests, postgresql):
    """Have a crowd press Allow at once, and follow the waiting room. Exits with 1 if a promise was broken."""
    with report.run_folder() as folder:
        figures, broken = run(folder, guests, postgresql)
        report.table(["Figure", "Value"], figures | {name: len(cases) for name, cases in broken.items()})
        report.exit_if_broken(broken)


if __name__ == "__main__":
    main()
