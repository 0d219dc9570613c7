"""A real MySQL 8.4 to compare the SQL port with, and the comparison itself."""

import getpass
import math
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple

import pymysql
from filelock import FileLock
from pymysql.constants import FIELD_TYPE as T

from tests.support import outside, sql, stores
from tests.support.processes import Process, free_port

COLLATION = "utf8mb4_0900_bin"
"""This collation compares as the SQL port does: exactly, with capitals and trailing spaces."""
_KINDS = {
    **dict.fromkeys([T.TINY, T.SHORT, T.LONG, T.INT24, T.LONGLONG, T.YEAR], "integer"),
    T.NEWDECIMAL: "decimal",
    T.DOUBLE: "double",
    T.NULL: "null",
    T.DATE: "date",
    T.DATETIME: "datetime",
    T.TIME: "time",
}


def from_conda_forge(package):
    """The result is the folder that the package is installed in."""
    folder = stores.CACHE / package.replace("=", "-")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (folder / "installed").exists():
            tool = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
            if not tool:
                outside.unavailable(f"installing {package} needs micromamba or conda on the PATH")
            shutil.rmtree(folder, ignore_errors=True)
            command = [
                tool,
                "create",
                "-y",
                "-q",
                "-p",
                folder,
                "--override-channels",
                "-c",
                "conda-forge",
                package,
            ]
            done = subprocess.run(command, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            (folder / "installed").touch()
    return folder


def server_program():
    return os.environ.get("RTC_TEST_MYSQLD") or from_conda_forge("mysql-server=8.4") / "bin" / "mysqld"


@contextmanager
def server():
    program, port = server_program(), sql.Port(free_port())
    with tempfile.TemporaryDirectory() as folder:
        start = [program, "--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
        subprocess.run([*start, "--initialize-insecure"], check=True, capture_output=True)
        options = f"""--socket={folder}/socket --bind-address=127.0.0.1 --port={port.number} --loose-mysqlx=OFF
            --skip-log-bin --default-time-zone=+00:00 --character-set-server=utf8mb4
                --collation-server={COLLATION}
            --group-concat-max-len=1000000"""
        with Process([*start, *options.split()]) as process:
            process.wait_until(lambda: "mysqld: ready for connections" in process.output, "MySQL")
            yield port


@contextmanager
def copy_of(port, real, database, tables):
    """The result has a connection to the SQL port, and one to a copy of these tables in MySQL."""
    as_text = {"conv": pymysql.converters.encoders, "autocommit": True}
    with port.connect(**as_text) as ours, real.connect(user="root", collation=COLLATION, **as_text) as theirs:
        sql.rows(theirs, f"DROP DATABASE IF EXISTS {database}")
        sql.rows(theirs, f"CREATE DATABASE {database}")
        theirs.select_db(database)
        for table in tables:
            sql.rows(theirs, sql.rows(ours, f"SHOW CREATE TABLE {table}")[0][1].partition(" ENGINE")[0])
            for row in sql.rows(ours, f"SELECT * FROM {table}"):
                sql.rows(theirs, f"INSERT INTO {table} VALUES %s", [row])
        yield ours, theirs


class Double(float):
    """Two libraries, or two orders of summing, may differ in a double's last digits."""

    __hash__ = None

    def __eq__(self, other):
        return isinstance(other, float) and math.isclose(self, other, rel_tol=1e-11, abs_tol=1e-11)


class Answer(NamedTuple):
    names: list[str]
    types: list[str]
    rows: list[list]
    """Each value is the text that the server sent, except that a number is read."""


def answer(connection, text):
    with connection.cursor() as cursor:
        cursor.execute(text)
        kinds = [(_KINDS.get(column[1], "text"), column[5]) for column in cursor.description]
        types = [
            f"{kind}({digits})" if kind in ("decimal", "datetime", "time") else kind for kind, digits in kinds
        ]
        rows = [[_value(x, kind) for x, kind in zip(row, types, strict=True)] for row in cursor.fetchall()]
        return Answer([column[0] for column in cursor.description], types, rows)


def _value(text, kind):
    if text is not None and kind == "double":
        return Double(text)
    if text is not None and kind.startswith(("integer", "decimal")):
        return Decimal(text)
    if text is not None and kind.startswith("time") and not text.strip("-0:."):
        return text.lstrip("-")
    return text.decode() if isinstance(text, bytes) else text


def attempt(connection, text):
    """The result is the answer, or else the error's number and message."""
    try:
        return answer(connection, text)
    except pymysql.Error as error:
        return error.args


def differences(both, statements):
    """A statement counts as different unless both servers give an answer, and the same one."""
    results = [(text, *[attempt(each, text) for each in both]) for text in statements]
    return [
        (text, ours, theirs) for text, ours, theirs in results if ours != theirs or not isinstance(ours, Answer)
    ]
