"""Installs other people's clients, which the tests point at the proxy."""

import shutil
import subprocess

from filelock import FileLock

from tests.support import outside, stores

JDBC_DRIVERS = [
    "com.mysql:mysql-connector-j:8.4.0",
    "com.mysql:mysql-connector-j:26.10.0",
    "org.mariadb.jdbc:mariadb-java-client:2.7.10",
    "org.mariadb.jdbc:mariadb-java-client:3.5.11",
]


def comunica():
    """Gives the path of its program."""
    if not shutil.which("npm"):
        outside.unavailable("Comunica needs Node.js and npm")
    folder = stores.CACHE / "comunica"
    folder.mkdir(parents=True, exist_ok=True)
    program = folder / "node_modules" / ".bin" / "comunica-sparql"
    with FileLock(f"{folder}.lock"):
        if not program.exists():
            options = ["--prefix", folder, "--no-audit", "--no-fund"]
            command = ["npm", "install", *options, "@comunica/query-sparql@4"]
            subprocess.run(command, check=True, capture_output=True)
    return program
