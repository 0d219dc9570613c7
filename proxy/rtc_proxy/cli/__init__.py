"""The `rtc-proxy` command."""

from typing import Any

import click

from rtc_formats.errors import DataError
from rtc_proxy.cli.check import check
from rtc_proxy.cli.export import export
from rtc_proxy.cli.files import convert, load
from rtc_proxy.cli.index import index
from rtc_proxy.cli.migrate import migrate
from rtc_proxy.cli.query import query, rewrite
from rtc_proxy.cli.serve import serve
from rtc_proxy.errors import Problem, SetupError
from rtc_rewriter.internal import RewriteError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (DataError, Problem, RewriteError, SetupError) as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]), err=True)
            ctx.exit(130)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename}: {error.strerror}" if error.filename else str(error)
            ) from None


@click.group(
    cls=_Commands,
    commands=[serve, query, rewrite, load, convert, migrate, export, check, index],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="rtc-proxy")
def main() -> None:
    """Query RDF Triple Compounds as if they were named graphs.

    Each option can also be set in the environment: --data-dir as RTC_PROXY_DATA_DIR, and so on.
    """
