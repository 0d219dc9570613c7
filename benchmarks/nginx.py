"""Runs nginx from a temporary folder, for the benchmarks that need it."""

import shutil
import sys
from pathlib import Path

_AROUND = """daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{ access_log off; client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
  scgi_temp_path .; {} }}"""


def installed() -> str | None:
    return shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


def command(folder: str, servers: str, program: Path | str | None = None) -> list[str]:
    """Writes a configuration with `servers` in its `http` block, and returns the command that runs it."""
    if not (nginx := program or installed()):
        sys.exit("This benchmark needs nginx: apt-get install nginx-light")
    (Path(folder) / "nginx.conf").write_text(_AROUND.format(servers))
    return [str(nginx), "-p", folder, "-c", "nginx.conf"]
