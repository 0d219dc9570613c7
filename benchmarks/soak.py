"""Five minutes at 64 connections, with the store killed and started again in the middle."""

import asyncio
import random
import statistics
import tempfile
import time
from collections import Counter
from contextlib import ExitStack

import aiohttp
import psutil

from benchmarks.data import PEOPLE_IN_A_LEAF, PREFIXES, Data
from benchmarks.report import replace_part
from tests.support import proxies, rdf, stores
from tests.support.processes import free_port

SECONDS, CONNECTIONS, DOWN_SECONDS = 300, 64, 5
DATA = Data(8000, unasserted=True)


def request(chance: random.Random) -> tuple[str, list[str]]:
    """A query and its right answer. The comment makes one text in four new, so that the caches fill."""
    person = chance.randrange(DATA.leaves * PEOPLE_IN_A_LEAF)
    leaf = person // PEOPLE_IN_A_LEAF
    people = range(leaf * PEOPLE_IN_A_LEAF, (leaf + 1) * PEOPLE_IN_A_LEAF)
    text, rows = chance.choice(
        [
            (f"SELECT ?n {{ :p{person} :name ?n }}", [f"Person {person}"]),
            (f"SELECT ?n {{ GRAPH :leaf{leaf} {{ [] :name ?n }} }}", [f"Person {each}" for each in people]),
            (f"SELECT ?who {{ :leaf{leaf} :statedBy ?who }}", [f":author{DATA.parent_of(leaf)}"]),
            (
                f"SELECT ?c {{ GRAPH ?c {{ :p{person} :name 'Person {person}' }} }}",
                [f":leaf{leaf}", f":parent{DATA.parent_of(leaf)}", ":root"],
            ),
        ]
    )
    return PREFIXES + text + f" # {chance.random()}" * (chance.random() < 0.25), sorted(rows)


async def client(url: str, seed: int, until: float, outcomes: Counter[str]) -> None:
    chance = random.Random(seed)
    async with aiohttp.ClientSession() as session:
        while time.monotonic() < until:
            text, rows = request(chance)
            try:
                async with session.post(url, data={"query": text}) as reply:
                    body = await reply.read()
            except aiohttp.ClientError:
                outcomes["broken connections"] += 1
                continue
            if reply.status == 200:
                outcomes["right answers" if rdf.short_rows(body) == rows else "wrong answers"] += 1
            else:
                outcomes[f"replies with status {reply.status}"] += 1
                await asyncio.sleep(0.05)


async def run() -> str:
    outcomes = Counter({"right answers": 0, "wrong answers": 0})
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start() -> stores.Store:
            return stack.enter_context(stores.start("oxigraph-0.5", port=port, location=folder))

        store = start()
        store.add(PREFIXES + "".join(DATA.as_compounds()))
        proxy = stack.enter_context(proxies.as_command("--store", store.query_url))
        until = time.monotonic() + SECONDS
        clients = asyncio.gather(
            *[client(proxy.endpoint, seed, until, outcomes) for seed in range(CONNECTIONS)]
        )
        memory = []
        for second in range(SECONDS):
            await asyncio.sleep(until - SECONDS + second + 1 - time.monotonic())
            memory.append(psutil.Process(proxy.process.popen.pid).memory_info().rss / 10**6)
            if second == SECONDS // 2:
                store.process.popen.kill()
            elif second == SECONDS // 2 + DOWN_SECONDS:
                await asyncio.to_thread(start)
        await clients
    minutes = ", ".join(f"{statistics.median(memory[end - 5 : end]):.0f}" for end in range(60, SECONDS + 1, 60))
    rows = "".join(f"| {what} | {count:,} |\n" for what, count in outcomes.items())
    return f"| | |\n| --- | ---: |\n{rows}| the proxy's memory after each minute, in MB | {minutes} |\n"


if __name__ == "__main__":
    print(replace_part("operations.md", "soak", asyncio.run(run())))
