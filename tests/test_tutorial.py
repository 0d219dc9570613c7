"""Runs the commands of docs/tutorial.md, and compares what they print with the page."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.support import proxies, rdf, web
from tests.support.outside import ROOT
from tests.support.processes import Process, free_port

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / "tutorial.md").read_text(), re.M | re.S)


def test_the_page_shows_the_example_file():
    assert dict(BLOCKS)["trig"] in (ROOT / "examples" / "tutorial" / "graphs.trig").read_text()


def test_the_commands_print_what_the_page_says(tmp_path, running):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    port = str(free_port())
    path = f"{Path(proxies.COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    where = {"cwd": tmp_path, "env": {**os.environ, "PATH": path, "RTC_PROXY_PORT": port}}
    shorthands, printed, compared, updates = "", "", 0, []
    assert "pip install ." in BLOCKS[0][1], "test_installation.py does that"
    with ExitStack() as stack:
        for language, text in [(x, y.replace(":8000", f":{port}")) for x, y in BLOCKS[1:]]:
            if text.startswith("rtc-proxy serve"):
                server = stack.enter_context(Process(shlex.split(text), **where))
                server.wait_until(lambda: web.get(f"http://127.0.0.1:{port}/health").status == 200, "the proxy")
            elif language == "sh":
                command = ["bash", "-ec", f"exec 2>&1\n{shorthands}{text}"]
                printed = subprocess.run(command, capture_output=True, text=True, check=True, **where).stdout
                shorthands += "".join(re.findall(r"^\w+\(\).*\n", text, re.M))
                updates += re.findall(r"^change '(.*?)'", text, re.M | re.S)
            elif language == "text":
                assert printed == text
                compared += 1
            elif language == "sparql":
                data = (tmp_path / "birds.ttl").read_text()
                assert on_a_store_alone(running("oxigraph-0.4"), data, updates, text) == printed
    assert compared == 7


def on_a_store_alone(store, data, updates, query):
    store.replace(data)
    for update in updates:
        store.update(rdf.PREFIXES + update)
    reply = web.post(store.query_url, form={"query": rdf.PREFIXES + query}, headers={"Accept": "text/csv"})
    return reply.ok().text.replace("\r\n", "\n")
