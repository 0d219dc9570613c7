"""The SQL port for a test, and some typed data."""

import socket
from contextlib import contextmanager
from dataclasses import dataclass

import pymysql

from rtc_proxy.answering.service import Service
from rtc_proxy.cli.sql_port import sql_on
from rtc_proxy.store.embedded import with_store
from rtc_proxy.web.app import build_app
from tests.support import proxies, rdf

XSD = "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
GOODS = """
:tea :name "Tea" ; :count 3 ; :price 1.5 ; :weight 2.5e-1 ; :fresh true ; :day "2025-04-12"^^xsd:date ;
    :sold "2025-04-12T23:30:00.25-02:00"^^xsd:dateTime ; :opens "09:15:00"^^xsd:time .
:oil :name "Ærø 🫒 'oil' 50%_\\\\"@da ; :count -9007199254740993 ; :price 12 ; :weight 1e3 ; :fresh false ;
    :day "2021-01-01"^^xsd:date ; :sold "2024-02-29T00:00:00"^^xsd:dateTime ; :opens "23:59:59.5"^^xsd:time .
:rye :name "tea" ; :count 3 ; :price -0.125 ; :day "2024-12-30"^^xsd:date .
:air :name "" .
"""
GOODS_QUERY = (
    "SELECT ?item ?name ?count ?price ?weight ?fresh ?day ?sold ?opens { ?item :name ?name %s } ORDER BY ?item"
)
GOODS_QUERY %= " ".join(
    f"OPTIONAL {{ ?item :{x} ?{x} }}" for x in "count price weight fresh day sold opens".split()
)


@dataclass
class Port:
    number: int
    proxy: proxies.Proxy | None = None

    def connect(self, **options):
        return pymysql.connect(
            host="127.0.0.1", port=self.number, **{"user": "bi", "read_timeout": 60, **options}
        )

    def rows(self, text, values=None, **options):
        with self.connect(**options) as connection:
            return rows(connection, text, values)

    def error(self, text, **options):
        """The number and the message."""
        try:
            found = self.rows(text, **options)
        except pymysql.Error as error:
            return error.args[:2]
        raise AssertionError(f"{text} gave {found}")


def rows(connection, text, values=None):
    with connection.cursor() as cursor:
        cursor.execute(text, values)
        return list(cursor.fetchall())


def save(folder, **queries):
    for name, text in queries.items():
        (folder / f"{name}.rq").write_text(rdf.PREFIXES + XSD + text, "utf-8")
    return str(folder)


@contextmanager
def serving(store=None, files=(), tls=None, **settings):
    if getattr(store, "dialect", None) == "plain":
        settings["dialect"] = "plain"
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        with_store(getattr(store, "query_url", store), list(files), None, **settings) as ready,
    ):
        number = listener.getsockname()[1]
        with proxies.serving(build_app(Service(ready), sql_on(listener, tls))) as url:
            yield Port(number, proxies.Proxy(url))
