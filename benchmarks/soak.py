"""Five minutes of reads and writes through nginx and two proxies. One proxy is killed, and later the store."""

import asyncio
import itertools
import random
import re
import statistics
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack

import aiohttp
import psutil

from benchmarks import nginx
from benchmarks.data import PEOPLE_IN_A_LEAF, PREFIXES, Data
from benchmarks.report import replace_part
from tests.support import proxies, rdf, stores, watching
from tests.support.outside import ROOT
from tests.support.processes import Process, free_port

SECONDS, CONNECTIONS, DOWN_SECONDS = 300, 64, 5
DATA = Data(8000, unasserted=True)
WRITERS = 2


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


async def writer(url: str, name: int, until: float, acknowledged: set[str], outcomes: Counter[str]) -> None:
    """Adds to a compound that no reader's query has in its answer."""
    async with aiohttp.ClientSession() as session:
        for number in itertools.count():
            if time.monotonic() > until:
                return
            value = f"{name}-{number}"
            text = f"{PREFIXES} INSERT DATA {{ COMPOUND :log {{ :entry :text '{value}' }} }}"
            try:
                async with session.post(url, data={"update": text}) as reply:
                    outcomes["writes acknowledged" if reply.status == 204 else "writes that got an error"] += 1
                    acknowledged.update([value] * (reply.status == 204))
            except aiohttp.ClientError:
                outcomes["broken connections"] += 1
            await asyncio.sleep(0.2)


def load_balancer(folder: str, ports: list[int]) -> Process:
    """Starts nginx with the manual's configuration. `ports` are its own, and those of the proxies."""
    page = (ROOT / "docs" / "your-store.md").read_text("utf-8")
    documented = re.search(r"```nginx\n(.*?)```", page, re.DOTALL)[1]
    configuration = re.sub(r":800(\d)", lambda port: f":{ports[int(port[1])]}", documented)
    return Process(nginx.command(folder, configuration))


async def run() -> str:
    outcomes = Counter({"right answers": 0, "wrong answers": 0})
    acknowledged: set[str] = set()
    ports = [free_port() for _ in range(3)]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        store = stack.enter_context(stores.start("oxigraph-0.5", location=f"{folder}/data"))
        store.add(PREFIXES + "".join(DATA.as_compounds()))
        options = ("--store", store.query_url, "--index", "--writable", "--port")
        survivor, victim = (stack.enter_context(proxies.as_command(*options, port)) for port in ports[1:])
        front = proxies.Proxy(f"http://127.0.0.1:{ports[0]}")
        stack.enter_context(load_balancer(folder, ports)).wait_until(front.is_healthy, "nginx")
        until = time.monotonic() + SECONDS
        clients = asyncio.gather(
            *[client(front.endpoint, seed, until, outcomes) for seed in range(CONNECTIONS)],
            *[writer(front.endpoint, name, until, acknowledged, outcomes) for name in range(WRITERS)],
        )
        events = {
            SECONDS // 3: lambda: victim.process.popen.kill(),
            SECONDS // 3 + DOWN_SECONDS: victim.process.restart,
            SECONDS * 2 // 3: lambda: store.process.popen.kill(),
            SECONDS * 2 // 3 + DOWN_SECONDS: store.restart,
        }
        memory, failures = [], []
        for second in range(SECONDS):
            await asyncio.sleep(until - SECONDS + second + 1 - time.monotonic())
            memory.append(psutil.Process(survivor.process.popen.pid).memory_info().rss / 10**6)
            if second in events:
                failures.append(outcomes["replies with status 502"])
                await asyncio.to_thread(events[second])
        await clients
        outcomes["replies with status 502 before the store was killed"] = failures[2]
        watching.wait_for_index(survivor)
        stored = survivor.rows("SELECT ?o { GRAPH :log { ?s ?p ?o } }")
        outcomes["acknowledged writes lost"] = len(acknowledged.difference(stored))
        verified = proxies.run("index", "verify", "--store", store.query_url).returncode == 0
    minutes = ", ".join(f"{statistics.median(memory[end - 5 : end]):.0f}" for end in range(60, SECONDS + 1, 60))
    rows = [f"| {what} | {count:,} |\n" for what, count in outcomes.items()]
    rows.append(f"| memory of the proxy that was not killed, after each minute, in MB | {minutes} |\n")
    table = f"| outcome | result |\n| --- | ---: |\n{''.join(rows)}"
    if outcomes["wrong answers"] or outcomes["acknowledged writes lost"] or not verified:
        sys.exit(f"The soak test failed. The index {'is' if verified else 'is not'} right.\n{table}")
    return table


if __name__ == "__main__":
    print(replace_part("operations.md", "soak", asyncio.run(run())))
