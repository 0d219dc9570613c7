"""Tables and replies are kept and shared only for as long as they stay true."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from rtc_proxy.sql.loads import Loads
from tests.support import rdf, sql
from tests.support.processes import wait_until

pytestmark = pytest.mark.xdist_group("sql")
AGES = "# sql: ?who iri, ?age integer\nSELECT ?who ?age { ?who :age ?age }"
WHOLE = "SELECT GROUP_CONCAT(age ORDER BY age) FROM ages"
"""No part of this can be left to the store."""


@pytest.fixture
def served(between, oxigraph, tmp_path):
    oxigraph.add(rdf.PREFIXES + ":ada :age 36 . :ben :age 41 .")

    @contextmanager
    def serve(**settings):
        with sql.serving(between, queries=sql.save(tmp_path, ages=AGES), writable=True, **settings) as port:
            port.reads = lambda: sum(b":age ?age" in each.body for each in between.seen)
            yield port

    return serve


def test_a_whole_table_serves_other_statements_until_a_write(served):
    with served(sole_writer=True) as port:
        assert port.rows(WHOLE) == [("36,41",)]
        assert port.rows("SELECT who FROM ages WHERE age = 41") == [(rdf.EX + "ben",)]
        assert port.rows(
            f"SELECT COUNT(*) FROM ages a JOIN ages b USING (age) WHERE a.who = '{rdf.EX}ada'"
        ) == [(1,)]
        assert (port.rows(WHOLE), port.reads()) == ([("36,41",)], 1)
        port.proxy.update("INSERT DATA { :cy :age 7 }").ok()
        assert port.rows(WHOLE) == [("7,36,41",)]


def test_nothing_is_kept_where_others_may_write(served, oxigraph):
    with served() as port:
        assert port.rows(WHOLE) == [("36,41",)]
        oxigraph.add(rdf.PREFIXES + ":cy :age 7 .")
        assert port.rows(WHOLE) == [("7,36,41",)]


def test_a_kept_reply_follows_the_file_and_the_connection(served, tmp_path):
    with served(sole_writer=True) as port:
        text = "SELECT CONCAT(age, 'é') FROM ages ORDER BY age"
        assert port.rows(text) == port.rows(text, charset="latin1") == [("36é",), ("41é",)]
        assert port.rows(text, init_command="SET sql_select_limit = 1") == [("36é",)]
        assert port.error(text, database="information_schema")[0] == 1146
        for value in (1, 2):
            assert port.rows("SELECT MAX(age) + @n FROM ages", init_command=f"SET @n = {value}") == [
                (41 + value,)
            ]
        assert len({port.rows("SELECT NOW(6), MAX(age) FROM ages")[0] for _ in range(2)}) == 2
        sql.save(tmp_path, ages=AGES + " ORDER BY ?age LIMIT 1")
        assert port.rows(text) == [("36é",)]
        assert "`age` bigint" in port.rows("SHOW CREATE TABLE ages")[0][1]
        sql.save(tmp_path, ages="SELECT (STRUUID() AS ?age) {}")
        assert "`age` text" in port.rows("SHOW CREATE TABLE ages")[0][1]
        assert port.rows(WHOLE) != port.rows(WHOLE)
        (tmp_path / "ages.rq").unlink()
        assert port.error(text)[0] == 1146


def test_a_value_that_does_not_fit_fails_only_the_statements_that_read_it(served, oxigraph):
    oxigraph.add(rdf.PREFIXES + ':cy :age "old" .')
    with served(sole_writer=True) as port:
        assert len(port.rows("SELECT GROUP_CONCAT(who) FROM ages")[0][0].split(",")) == 3
        assert port.error(WHOLE)[0] == 1366
        assert port.rows(f"{WHOLE} WHERE who = '{rdf.EX}ada'") == [("36",)]


def test_simultaneous_statements_share_one_read(served, between, monkeypatch):
    go_on, asking, loaded = threading.Event(), [], Loads.loaded
    monkeypatch.setattr(Loads, "loaded", lambda *arguments: asking.append(1) or loaded(*arguments))
    between.marker, between.fault = b":age ?age", lambda handler: go_on.wait(60) and handler.relay()
    with served(catalog_max_age=60) as port, ThreadPoolExecutor(6) as pool, port.connect() as first:
        first._execute_command(3, WHOLE)
        wait_until(port.reads, "the read")
        panels = [pool.submit(port.rows, f"{WHOLE} WHERE age > {n}") for n in range(6)]
        wait_until(lambda: len(asking) == 7, "all statements")
        # The read goes on for the others when the statement that began it is killed.
        port.rows(f"KILL QUERY {first.thread_id()}")
        go_on.set()
        assert [panel.result() for panel in panels] == [[("36,41",)]] * 6
        assert port.reads() == 1


@pytest.mark.long
def test_a_table_too_large_to_keep_is_read_again(between, oxigraph, tmp_path):
    oxigraph.add(rdf.PREFIXES + ":ada :age 36 . :ben :age 41 .")
    rows = f"?who :age ?age VALUES ?n {{ {' '.join(map(str, range(4000)))} }} BIND('{'x' * 9000}' AS ?x)"
    queries = sql.save(tmp_path, wide=f"# sql: ?age integer, ?x text\nSELECT ?age ?x {{ {rows} }}")
    with sql.serving(between, queries=queries, sole_writer=True, sql_memory=2**27, result_cache=2**20) as port:
        for n in (1, 2):
            assert port.rows(f"SELECT SUM(age * 1e0) * {n} FROM wide") == [(77 * 4000 * n,)]
        assert sum(b":age ?age" in each.body for each in between.seen) == 2
