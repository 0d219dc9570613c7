"""The settings of one proxy. Each worker process gets a copy."""

from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit, urlunsplit

from rtc_proxy.errors import SetupError
from rtc_rewriter.internal import ENGINES, NAMES, ElementMode, RewriteError, home_name

ELEMENT_MODES: tuple[ElementMode, ...] = ("all", "asserted", "unasserted")
NEW_GRAPHS = ("named", "compound")
DIALECTS = ("auto", *NAMES)
ENGINE_NAMES = ("auto", "fuseki", *ENGINES)


@dataclass(frozen=True)
class Settings:
    store: str = field(repr=False)
    update_url: str | None = field(default=None, repr=False)
    dialect: str = "auto"
    engine: str = "auto"
    compounds_in: str | None = None
    """This IRI names the graph whose compounds act as named graphs. None stands for the default graph."""
    writable: bool = False
    elements: ElementMode = "all"
    infer: bool = True
    hide_links: bool = False
    new_graphs: Literal["named", "compound"] = "named"
    catalog_max_age: float = 1.0
    sole_writer: bool = False
    watch: bool = False
    """This is true if `--watch` was given, which insists on the engine's own signal where there can be one."""
    watch_dataset: tuple[str, ...] = ()
    index: bool = False
    single_job: bool = False
    """A command that does one job and ends gains nothing from following the store's version."""
    result_cache: int = 64 * 2**20
    timeout: float = 120.0
    cors: tuple[str, ...] = ()
    allow_service: tuple[str, ...] = ()
    queries: str | None = None
    prefixes: str | None = None
    public_url: str | None = None
    store_auth: str | None = field(default=None, repr=False)
    store_ca: str | None = None
    read_auth: tuple[str, ...] = field(default=(), repr=False)
    write_auth: tuple[str, ...] = field(default=(), repr=False)
    pass_auth: bool = False
    max_body: int = 16 * 2**20
    max_upload: int = 100 * 2**20
    max_requests: int = 256
    sql_memory: int = 2**30
    embedded: bool = False
    supervisor: int | None = None
    """This is the id of the process that supervises the embedded store."""
    shared_dir: str | None = None
    """The workers of one proxy keep their shared memory and their lock file in this directory."""

    @property
    def watches(self) -> bool:
        return (self.watch or self.index) and not (self.embedded or self.single_job)

    def __post_init__(self) -> None:
        object.__setattr__(self, "compounds_in", checked_home(self.compounds_in))
        for name, value, choices in (
            ("dialect", self.dialect, DIALECTS),
            ("engine", self.engine, ENGINE_NAMES),
            ("elements", self.elements, ELEMENT_MODES),
            ("new_graphs", self.new_graphs, NEW_GRAPHS),
        ):
            if value not in choices:
                raise SetupError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        for what, url in (("store", self.store), ("update", self.update_url), ("public", self.public_url)):
            if url is not None and not is_web_address(url):
                raise SetupError(f"The {what} address must be a URL that starts with http:// or https://.")
        if not (self.catalog_max_age >= 0 and self.timeout >= 0):
            raise SetupError("A number of seconds can't be negative.")
        if self.result_cache < 0:
            raise SetupError("A number of bytes can't be negative.")
        if self.pass_auth and self.index and not self.embedded:
            raise SetupError(
                "--index can't be combined with --pass-auth: it would be one copy for all clients."
            )
        if self.pass_auth and (self.store_auth or self.read_auth or self.write_auth):
            raise SetupError("Passing clients' credentials through can't be combined with other credentials.")


def checked_home(given: str | None) -> str | None:
    """Returns the value of `--compounds-in` as a bare IRI, or raises `SetupError`."""
    try:
        return home_name(given)
    except RewriteError as error:
        raise SetupError(str(error)) from None


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def without_secrets(url: str) -> str:
    """Returns the URL without its user part and its query string, which may hold a password or a key."""
    parts = urlsplit(url)
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, "", ""))
