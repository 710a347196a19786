"""Twenty users on one server, with two studies running and a thousand stored.

Users' browsers draw on their own machines. So the test has nineteen bare connections and one Chromium window.
"""

import asyncio
import random
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from playwright.async_api import Locator, Page, async_playwright

from benchmarks.connection import Connection
from benchmarks.dashboard import PICTURE
from benchmarks.processes import MemoryWatch
from benchmarks.report import print_table
from carebound.compiling import compile_kernels
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import Reached, claim
from carebound.study import Study, default_study
from carebound.study.definition import revised
from carebound.study.follow_ups import usual_question
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from tests.browser.driving import launch_options, serving

_USERS, _STORED = 20, 1_000
#: Mean seconds between clicks. The one window clicks more often, to give enough timings.
_PAUSE, _WINDOW_PAUSE = 10, 3
_SCENARIOS = ["hcv", "ultrasound", "campaign", "panels"]
#: Of the panels scenario, enough to outlast the test.
_LONG_BUDGET = 5_000_000
_DRAWN = "([words, picture]) => document.body.textContent.includes(words) && document.querySelector(picture)"
#: Each user's round of pages, and the words that show each has come.
_ROUND = {
    "List of studies": "in all",
    "A stored answer": "How sure is this?",
    "A comparison": "Type a plan of your own",
    "Scenario cards": "What do you need to decide?",
    "A form": "Run the study",
}


def _fill(home: Path) -> tuple[list[str], list[str]]:
    """Stores real answers many times over, and queues two long studies. Returns the ids of both sorts."""
    studies = [Framing(default_study(name)).pinned() for name in _SCENARIOS]
    results = [answer_study(study, workers=2).model_dump_json() for study in studies]
    store, database = Store(home), Database(home / FILE_NAME)

    def submit(study: Study, name: str, owner: str) -> str:
        spec = study.model_dump(mode="json")
        return store.submit("study", spec, User(owner), name=name, scenario=study.scenario)

    stored = []
    for number in range(_STORED):
        stored.append(submit(studies[number % len(studies)], f"Stored {number}", "someone"))
        claim(database, stored[-1]).save(Reached(1, 1.0, ""), (1, results[number % len(studies)]), "finished")
    panels = revised(default_study("panels"), method={"budget": _LONG_BUDGET})
    long = [
        submit(revised(panels, question=usual_question(panels.model(), kind)), "Long", f"{kind} user")
        for kind in ("trade_off", "best")
    ]
    return stored, long


class _Crowd:
    def __init__(self, url: str, stored: list[str]) -> None:
        self._url, self._stored = url, stored
        self._until = 0.0
        #: Seconds until a page had arrived on a connection, and until it was drawn in a window.
        self.arrived: dict[str, list[float]] = defaultdict(list)
        self.drawn: dict[str, list[float]] = defaultdict(list)

    async def work(self, running: list[str], seconds: float, memory: MemoryWatch) -> None:
        """The first users watch the running studies. The last has a window."""
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(**launch_options())
            users = []
            for number in range(_USERS):
                watched, chance = running[number] if number < len(running) else None, random.Random(number)
                if number < _USERS - 1:
                    users.append(self._watch(watched) if watched else self._click(chance))
                    continue
                page = await browser.new_page()
                page.set_default_timeout(180_000)
                await page.goto(self._url)
                await page.get_by_role("heading", level=1).wait_for()
                users.append(self._browse(page, chance))
            self._until = time.monotonic() + seconds
            with memory:
                await asyncio.gather(*users)

    async def _pause(self, chance: random.Random, mean: float = _PAUSE) -> bool:
        """Whether there is time for another click."""
        await asyncio.sleep(min(chance.expovariate(1 / mean), self._until - time.monotonic()))
        return time.monotonic() < self._until

    async def _watch(self, id: str) -> None:
        async with Connection(self._url) as connection:
            await connection.visit("study", f"id={id}", "You can leave this page")
            while time.monotonic() < self._until:
                await connection.refresh()

    async def _click(self, chance: random.Random) -> None:
        async with Connection(self._url) as connection:
            while True:
                study, form = f"id={chance.choice(self._stored)}", f"scenario={chance.choice(_SCENARIOS)}"
                places = [("studies", ""), ("study", study), None, ("", ""), ("setup", form)]
                for (name, evidence), place in zip(_ROUND.items(), places, strict=True):
                    if not await self._pause(chance):
                        return
                    if place:
                        self.arrived[name].append(await connection.visit(*place, evidence))
                    else:
                        self.arrived[name].append(await connection.open_tab("Compare plans", evidence))

    async def _browse(self, page: Page, chance: random.Random) -> None:
        def link(name: str) -> Locator:
            return page.get_by_role("link", name=name)

        while True:
            targets = [
                link("Studies"),
                link("Stored").nth(chance.randrange(12)),
                page.get_by_role("tab", name="Compare plans"),
                link("New study"),
                page.locator(f".st-key-start-{chance.choice(_SCENARIOS)} button"),
            ]
            for (name, evidence), target in zip(_ROUND.items(), targets, strict=True):
                if not await self._pause(chance, _WINDOW_PAUSE):
                    return
                await target.wait_for()
                began = time.perf_counter()
                await target.dispatch_event("click")
                picture = PICTURE if name == "A stored answer" else "body"
                await page.wait_for_function(_DRAWN, arg=[evidence, picture], polling=25)
                self.drawn[name].append(time.perf_counter() - began)


def _print_waits(title: str, waits: dict[str, list[float]]) -> None:
    everything = {"All": [wait for some in waits.values() for wait in some]}
    rows = [
        [name, len(some), *(f"{it:.2f}" for it in np.percentile(some, [50, 95]))]
        for name, some in (waits | everything).items()
    ]
    print_table(title, ["Page", "Clicks", "Median (s)", "95th percentile (s)"], rows)


def run(quick: bool) -> None:
    list(compile_kernels())
    with tempfile.TemporaryDirectory() as folder:
        stored, running = _fill(Path(folder))
        with serving(folder) as server:
            crowd, memory = _Crowd(server.url, stored), MemoryWatch(server.process.pid)
            asyncio.run(crowd.work(running, 40 if quick else 300, memory))
            _print_waits("Until the whole page has arrived, on 19 connections", crowd.arrived)
            _print_waits("Until it is drawn, in the one window", crowd.drawn)
            sizes = {"Server": memory.server_megabytes, "All processes": memory.total_megabytes}
            fifths = [
                [name, *(f"{part.mean():,.0f}" for part in np.array_split(some, 5))]
                for name, some in sizes.items()
            ]
            print_table("Memory (MB) in each fifth of the test", ["", *"12345"], fifths)
            states = [Store(Path(folder)).get(id).state for id in running]
    print(f"\nAt the end, the long studies were {' and '.join(states)}.")
