"""Twenty browser windows on one server, with two studies running and a thousand stored."""

import asyncio
import random
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from playwright.async_api import Locator, Page, async_playwright

from benchmarks.processes import MemoryWatch
from benchmarks.report import print_table
from carebound.store import Store, User
from carebound.store.database import FILE_NAME, Database
from carebound.store.turns import Reached, claim
from carebound.study import default_study
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from tests.browser.driving import launch_options, serving

_WINDOWS, _STORED = 20, 1_000
_MEAN_PAUSE_SECONDS = 20
_SCENARIOS = ["hcv", "ultrasound", "campaign", "panels"]


def _fill(home: Path) -> list[str]:
    """Stores real answers many times over, and queues two long studies. Returns the ids of those two."""
    studies = [Framing(default_study(name)).pinned() for name in _SCENARIOS]
    results = [answer_study(study, workers=2).model_dump_json() for study in studies]
    store, database = Store(home), Database(home / FILE_NAME)
    for number in range(_STORED):
        study, result = studies[number % len(studies)], results[number % len(studies)]
        spec, name = study.model_dump(mode="json"), f"Stored {number}"
        id = store.submit("study", spec, User("someone"), name=name, scenario=study.scenario)
        claim(database, id).save(Reached(1, 1.0, ""), (1, result), "finished")
    long = [revised(study, method={"budget": 30_000_000}) for study in studies[1:3]]
    return [
        store.submit(
            "study", it.model_dump(mode="json"), User(f"user {n}"), name="Long", scenario=it.scenario
        )
        for n, it in enumerate(long)
    ]


async def _browse(page: Page, chance: random.Random, until: float, waits: dict[str, list[float]]) -> None:
    def link(name: str) -> Locator:
        return page.get_by_role("link", name=name)

    while True:
        moves = [
            ("List of studies", link("Studies"), "in all"),
            ("A stored answer", link("Stored").nth(chance.randrange(12)), "How sure is this?"),
            ("A comparison", page.get_by_role("tab", name="Compare plans"), "Type a plan of your own"),
            ("Scenario cards", link("New study"), "What do you need to decide?"),
            ("A form", page.locator(f".st-key-start-{chance.choice(_SCENARIOS)} button"), "Run the study"),
        ]
        for name, target, evidence in moves:
            await asyncio.sleep(
                min(chance.expovariate(1 / _MEAN_PAUSE_SECONDS), max(0, until - time.monotonic()))
            )
            if time.monotonic() >= until:
                return
            await target.wait_for()
            began = time.perf_counter()
            await target.dispatch_event("click")
            await page.get_by_text(evidence).first.wait_for(state="attached")
            waits[name].append(time.perf_counter() - began)


async def _crowd(url: str, running: list[str], pid: int, seconds: float) -> tuple[dict, MemoryWatch]:
    waits: dict[str, list[float]] = defaultdict(list)
    async with async_playwright() as playwright:
        context = await (await playwright.chromium.launch(**launch_options())).new_context()
        context.set_default_timeout(120_000)
        pages = [await context.new_page() for _ in range(_WINDOWS)]
        for number, page in enumerate(pages):
            await page.goto(f"{url}/study?id={running[number]}" if number < len(running) else url)
            await page.get_by_role("heading", level=1).wait_for()
        until = time.monotonic() + seconds
        with MemoryWatch(pid) as memory:
            browsing = enumerate(pages[len(running) :])
            await asyncio.gather(*(_browse(page, random.Random(n), until, waits) for n, page in browsing))
    return waits, memory


def run(quick: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        running = _fill(Path(folder))
        with serving(folder) as server:
            waits, memory = asyncio.run(_crowd(server.url, running, server.process.pid, 30 if quick else 300))
            states = [Store(Path(folder)).get(id).state for id in running]
    waits["All"] = [wait for some in waits.values() for wait in some]
    rows = [
        [name, len(some), *(f"{it:.2f}" for it in np.percentile(some, [50, 95]))]
        for name, some in waits.items()
    ]
    print_table(
        f"Page response (the long studies ended {states})",
        ["Page", "Clicks", "Median (s)", "95th percentile (s)"],
        rows,
    )
    fifths = [
        [name, *(f"{part.mean():,.0f}" for part in np.array_split(sizes, 5))]
        for name, sizes in (("Server", memory.server_megabytes), ("All processes", memory.total_megabytes))
    ]
    print_table("Memory (MB) in each fifth of the test", ["", "1", "2", "3", "4", "5"], fifths)
