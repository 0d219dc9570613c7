"""The options that several commands share."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from rtc_formats.format_names import FORMATS
from rtc_formats.options import ReadOptions
from rtc_formats.readers.folders import with_folders_expanded
from rtc_proxy.settings import DIALECTS, ELEMENT_MODES, ENGINE_NAMES, checked_home

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
SECONDS = click.FloatRange(min=0, max=10**9)


def option(*names: str, **settings: Any) -> Callable[[F], F]:
    long = next(name for name in names if name.startswith("--")).partition("/")[0]
    variable = "RTC_PROXY_" + long[2:].upper().replace("-", "_")
    return click.option(*names, envvar=variable, show_default=settings.get("default") is not None, **settings)


def choice(*values: str) -> click.Choice[str]:
    return click.Choice(values, case_sensitive=False)


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def files(required: bool = False) -> Callable[[F], F]:
    """Adds the argument `files`. It may name folders, which `reading` replaces by their data files."""
    path = click.Path(exists=True, path_type=Path)
    return click.argument(
        "files", nargs=-1, type=path, required=required, metavar="FILE..." if required else "[FILE]..."
    )


def graphs_as_compounds() -> Callable[[F], F]:
    text = "Turn each named graph of the FILEs into a compound."
    return option("--graphs-as-compounds", is_flag=True, help=text)


def update_url() -> Callable[[F], F]:
    return option("--update-url", metavar="URL", help="The store's update address, if it isn't the usual one.")


def data_dir() -> Callable[[F], F]:
    path = click.Path(file_okay=False, path_type=Path)
    return option("--data-dir", type=path, metavar="DIR", help="Keep the embedded store's data here.")


def compounds_in() -> Callable[[F], F]:
    def checked(context: click.Context, parameter: click.Parameter, given: str | None) -> str | None:
        return checked_home(given)

    text = "The named graph that holds the compounds.  [default: the default graph]"
    return option("--compounds-in", metavar="IRI", callback=checked, help=text)


def store(timeout: float = 120) -> Callable[[F], F]:
    return together(
        option("--store", metavar="URL", help="The query address of a store that you run."),
        option("--dialect", type=choice(*DIALECTS), default="auto", help="The store's generation of RDF."),
        option(
            "--engine",
            type=choice(*ENGINE_NAMES),
            default="auto",
            help="The store's engine, if it is not recognised.",
        ),
        compounds_in(),
        option(
            "--store-auth",
            metavar="USER:PASSWORD|TOKEN",
            help="Credentials for the store. A token may follow its scheme: 'GDB TOKEN'.",
        ),
        option("--store-ca", type=click.Path(exists=True, dir_okay=False), help="Trust this CA for the store."),
        option(
            "--timeout",
            type=SECONDS,
            default=timeout,
            metavar="S",
            help="Give up on the store after this. 0: never.",
        ),
    )


def view() -> Callable[[F], F]:
    return together(
        option(
            "--prefixes",
            type=click.Path(exists=True, dir_okay=False),
            help="Requests may use the prefixes of this file without declaring them.",
        ),
        option("--elements", type=choice(*ELEMENT_MODES), default="all", help="Which elements count."),
        option(
            "--no-infer", is_flag=True, help="Show the stored triples only; compounds still work as graphs."
        ),
        option("--hide-links", is_flag=True, help="Hide the triples that link elements to compounds."),
    )


def watch_dataset() -> Callable[[F], F]:
    text = "Count Fuseki's writes only in the store's dataset and this one. Repeatable.  [default: all]"
    return option("--watch-dataset", multiple=True, metavar="NAME", help=text)


def allow_service() -> Callable[[F], F]:
    text = "Let the embedded store call this address, or with a final / those below it. Repeatable."
    return option("--allow-service", multiple=True, metavar="URL", help=text)


def reading() -> Callable[[F], F]:
    """Adds the options for reading files. The command receives them as one argument, `reading`."""

    def as_one(command: Any) -> Any:
        @functools.wraps(command)
        def run(**options: Any) -> Any:
            chosen = {each.name: options.pop(each.name) for each in dataclasses.fields(ReadOptions)}
            reading = ReadOptions(**chosen)
            if "files" in options:
                options["files"] = tuple(with_folders_expanded(options["files"], reading))
            return command(reading=reading, **options)

        return run

    guidance = "Guidance for translating topic maps, in any data format. Repeatable."
    unpacked = "What one file may unpack to.  [default: 200 times its size, and 1 GiB at least]"
    return together(
        option("--input-format", type=choice(*FORMATS), help="Read the files as this, whatever they seem."),
        option("--lenient", is_flag=True, help="Mend or skip bad IRIs, language tags and N-Triples lines."),
        option("--fetch-contexts", is_flag=True, help="Fetch the JSON-LD contexts that files give by address."),
        option("--max-unpacked", type=click.IntRange(min=1), metavar="BYTES", help=unpacked),
        option("--guidance", multiple=True, type=FILE, metavar="FILE", help=guidance),
        as_one,
    )
