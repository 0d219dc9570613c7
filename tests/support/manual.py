"""Runs the shell examples of a page of the manual, so that tests can compare their output with the page.

A page follows three conventions. A block that comes after the words "`name.ext`:" is a file, which is saved
under that name. A block in another language that comes directly after a `sh` block is the output of that block.
A `sh` block with no such output must print nothing.
"""

import re
import shlex
import subprocess
from contextlib import ExitStack
from typing import NamedTuple

from tests.support import proxies
from tests.support.outside import ROOT

_BLOCK = re.compile(r"(.*?)^```(\w*)\n(.*?)^```\n", re.M | re.S)
_FILE_NAME = re.compile(r"`(\w+\.\w+)`:\s*\Z")
_SHELL_FUNCTION = re.compile(r"^\w+\(\).*\n", re.M)
_NEEDS_THE_READERS_DATA = re.compile(r"--store |--data-dir |ItalianOpera")
_ADDRESS = "http://127.0.0.1:8000"


class Example(NamedTuple):
    command: str
    shown: str
    printed: str


def run_examples(page, folder):
    """Runs the page's commands in order, in `folder`. Each `rtc-proxy serve` replaces the proxy before it."""
    blocks = _BLOCK.findall((ROOT / "docs" / page).read_text("utf-8"))
    examples, functions, address = [], "", None
    with ExitStack() as served:
        for (prose, language, text), following in zip(blocks, [*blocks[1:], None], strict=True):
            if name := _FILE_NAME.search(prose):
                (folder / name[1]).write_text(text, "utf-8")
            elif language != "sh" or _NEEDS_THE_READERS_DATA.search(text):
                continue
            elif text.startswith("rtc-proxy serve"):
                served.close()
                address = served.enter_context(proxies.as_command(*_arguments(text, folder)[1:])).url
            else:
                printed = _run(text, functions, address, folder)
                functions += "".join(_SHELL_FUNCTION.findall(text))
                examples.append(Example(text, _output_in(following), printed))
    return examples


def _output_in(block):
    prose, language, text = block or ("", "sh", "")
    return "" if prose.strip() or language == "sh" else text.rstrip("\n")


def _arguments(command, folder):
    """Returns the arguments of `rtc-proxy`, with absolute paths, since a fork can't be run in `folder`."""
    words = shlex.split(command.replace("\\\n", ""))[1:]
    return [str(folder / word) if re.fullmatch(r"\w+\.\w+", word) else word for word in words]


def _run(command, functions, address, folder):
    if command.startswith("rtc-proxy"):
        done = proxies.run(*_arguments(command, folder))
    else:
        script = (functions + command).replace(_ADDRESS, address or _ADDRESS)
        assert address or _ADDRESS not in script, "The page must start a proxy before it sends a request."
        done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout.rstrip("\n")
