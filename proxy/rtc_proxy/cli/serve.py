"""Implements `rtc-proxy serve`."""

import asyncio
import dataclasses
import gc
import json
import logging
import multiprocessing
import os
import shlex
import signal
import socket
import sys
import tempfile
import threading
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rtc_proxy.cli import options as o
from rtc_proxy.cli.progress import progress_bar
from rtc_proxy.cli.sql_port import FrontEnd, check_sql, in_a_thread, sql_on
from rtc_proxy.cli.start_up import prepare_store
from rtc_proxy.cli.starting import answering_as_starting
from rtc_proxy.cli.tls import server_context
from rtc_proxy.errors import SetupError
from rtc_proxy.settings import NEW_GRAPHS, Settings, without_secrets

if TYPE_CHECKING:
    from starlette.types import ASGIApp

    from rtc_proxy.answering.service import Service

_SETTINGS = "_RTC_PROXY_WORKER_SETTINGS"
_GRACE_SECONDS = 30
_LINES_PER_WRITE = 16
_SECRET = "USER:PASSWORD|TOKEN"
_SAMPLE = "SELECT ?compound (COUNT(*) AS ?triples) { GRAPH ?compound { ?s ?p ?o } } GROUP BY ?compound LIMIT 20"
_FILE = click.Path(exists=True, dir_okay=False)
_COUNT = click.IntRange(min=1)


@click.command()
@o.files()
@o.store()
@o.update_url()
@o.data_dir()
@o.graphs_as_compounds()
@o.reading()
@o.option("--host", default="127.0.0.1", help="The address to listen on.")
@o.option("--port", type=click.IntRange(0, 65535), default=8000, metavar="N", help="0 takes a free one.")
@o.option(
    "--sql-port", type=click.IntRange(0, 65535), metavar="N", help="Also serve SQL there, to MySQL's clients."
)
@o.option(
    "--sql-memory",
    type=click.IntRange(min=2**25),
    default=Settings.sql_memory,
    metavar="BYTES",
    help="For all SQL statements together.",
)
@o.option("--tls-cert", type=_FILE, help="Serve both ports with TLS, with this PEM certificate and its chain.")
@o.option("--tls-key", type=_FILE, help="The certificate's private key, as PEM.")
@o.option("--workers", type=_COUNT, default=1, metavar="N", help="Processes that answer requests.")
@o.option("--writable", is_flag=True, help="Allow updates.")
@o.view()
@o.option("--new-graphs", type=o.choice(*NEW_GRAPHS), default="named", help="What writing to a new name makes.")
@o.option("--catalog-max-age", type=o.SECONDS, default=1, metavar="S", help="See others' writes within this.")
@o.option("--sole-writer", is_flag=True, help="Nothing else writes to the store, so plan from costlier facts.")
@o.option(
    "--watch", is_flag=True, help="Keep facts and answers for as long as the store's version is the same."
)
@o.watch_dataset()
@o.option(
    "--index/--no-index",
    default=None,
    help="Keep each compound as a hidden graph. Implies --watch.  [default: on for the embedded store]",
)
@o.option(
    "--result-cache",
    type=click.IntRange(min=0),
    default=Settings.result_cache,
    metavar="BYTES",
    help="For each worker, where all writes are seen. 0: none.",
)
@o.option(
    "--cors", multiple=True, metavar="ORIGIN", help="Let pages from this origin use the proxy. Repeatable."
)
@o.allow_service()
@o.option(
    "--queries", type=click.Path(exists=True, file_okay=False), help="Serve each NAME.rq at /queries/NAME."
)
@o.option("--public-url", metavar="URL", help="The proxy's address as its clients see it.")
@o.option(
    "--read-auth", multiple=True, metavar=_SECRET, help="Require credentials; these may read. Repeatable."
)
@o.option("--write-auth", multiple=True, metavar=_SECRET, help="These may read and write. Repeatable.")
@o.option("--pass-auth", is_flag=True, help="Send each client's own Authorization header to the store.")
@o.option(
    "--max-body", type=_COUNT, default=Settings.max_body, metavar="BYTES", help="For a query or an update."
)
@o.option(
    "--max-upload",
    type=_COUNT,
    default=Settings.max_upload,
    metavar="BYTES",
    help="For a graph sent to /store.",
)
@o.option(
    "--max-requests", type=_COUNT, default=Settings.max_requests, metavar="N", help="At once, for each worker."
)
def serve(
    files: tuple[Path, ...], store: str | None, data_dir: Path | None, host: str, port: int, workers: int,
    no_infer: bool, sql_port: int | None, tls_cert: str | None, tls_key: str | None, **options: Any,
) -> None:  # fmt: skip
    """Serve a SPARQL endpoint: in front of --store, or else on an embedded store that holds the FILEs.

    A FILE may be a folder.
    """
    import uvicorn
    from uvicorn.supervisors import Multiprocess

    from rtc_proxy.store.embedded import with_store
    from rtc_proxy.web.http_server import UpgradeIgnoringProtocol

    # uvicorn raises the signal again once it has shut down. Unlike the default action, an exit runs the cleanup
    # code.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    _configure_logs()
    if sql_port is not None:
        check_sql(options["pass_auth"])
    tls = server_context(tls_cert, tls_key)
    with (
        _listening(host, port) as listener,
        nullcontext() if sql_port is None else _listening(host, sql_port) as sql_listener,
        tempfile.TemporaryDirectory(prefix="rtc-proxy-") as shared,
        ExitStack() as stack,
    ):
        with answering_as_starting(listener, sql_listener, tls_cert, tls_key):
            settings = stack.enter_context(
                with_store(store, files, data_dir, infer=not no_infer, showing=progress_bar, **options)
            )
            status = asyncio.run(prepare_store(settings))
        if workers > 1:
            settings = dataclasses.replace(settings, shared_dir=shared)
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = shared
            app: Any = f"{__name__}:worker_app"
            os.environ[_SETTINGS] = json.dumps(dataclasses.asdict(settings))
        else:
            os.rmdir(shared)
        # The parent of several workers makes a service too, so that a bad setting is reported once.
        service = _service(settings)
        sql = sql_on(sql_listener, tls) if sql_listener else None
        config = uvicorn.Config(
            app if workers > 1 else _app(service, sql),
            factory=workers > 1,
            workers=workers,
            log_config=None,
            access_log=False,
            server_header=False,
            http=UpgradeIgnoringProtocol,
            ws="none",
            ssl_certfile=tls_cert,
            ssl_keyfile=tls_key,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        _announce(settings, listener, sql_listener, "https" if tls else "http", status)
        try:
            if workers > 1:
                with in_a_thread(sql, service) if sql else nullcontext():
                    Multiprocess(config, sockets=[listener]).run()
            else:
                uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            pass


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise SetupError(f"Can't listen on {host}, port {port}: {reason}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(
    settings: Settings, listener: socket.socket, sql: socket.socket | None, scheme: str, status: list[str]
) -> None:
    host, port = listener.getsockname()[:2]
    host = f"[{host}]" if ":" in host else host
    base = f"{scheme}://{host}:{port}"
    store = "embedded" if settings.embedded else without_secrets(settings.store)
    mysql = f"SQL       mysql://{host}:{sql.getsockname()[1]}/rtc\n" if sql else ""
    lines = "".join(f"{line}\n" for line in status)
    click.echo(
        f"Endpoint  {base}/sparql ({'writable' if settings.writable else 'read-only'})\n"
        f"Console   {base}/\n{mysql}"
        f"Store     {store}\n{lines}\n"
        f"curl {base}/sparql -d format=csv --data-urlencode {shlex.quote('query=' + _SAMPLE)}\n"
    )


def _configure_logs() -> None:
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    # The proxy breaks off a failed reply by leaving it incomplete, and has already logged the cause.
    logging.getLogger("uvicorn.error").addFilter(
        lambda record: "without completing response" not in str(record.msg)
    )


def _service(settings: Settings) -> "Service":
    # This is imported late, because metrics must be configured before their library loads.
    from rtc_proxy.answering.service import Service

    return Service(settings, _write_log)


def _app(service: "Service", sql: FrontEnd | None = None) -> "ASGIApp":
    from rtc_proxy.web.app import build_app

    app = build_app(service, sql or nullcontext)
    tune_garbage_collector()
    return app


def tune_garbage_collector() -> None:
    """Collects less often, and stops scanning the objects loaded so far, which live as long as the process."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def _write_log(lines: list[str]) -> None:
    """Writes the lines in pieces that a pipe takes atomically, so that several workers' lines don't mix."""
    for start in range(0, len(lines), _LINES_PER_WRITE):
        with suppress(OSError):
            os.write(2, "".join([f"{line}\n" for line in lines[start : start + _LINES_PER_WRITE]]).encode())


def worker_app() -> "ASGIApp":
    _configure_logs()
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    values = json.loads(os.environ[_SETTINGS])
    values = {name: tuple(x) if isinstance(x, list) else x for name, x in values.items()}
    return _app(_service(Settings(**values)))
