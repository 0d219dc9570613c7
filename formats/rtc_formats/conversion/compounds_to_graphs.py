"""Turns compounds into named graphs, for a store that will be used without the proxy.

The work is done in a temporary SQLite database, so that memory use stays flat and every literal keeps its
lexical form.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

from rtc_formats.progress import Progress, ignore_progress, subrange
from rtc_formats.rdf import statements as s
from rtc_formats.rdf.statements import Statement

_PARAMETERS = {
    "type": s.TYPE,
    "reifies": s.REIFIES,
    "subject": s.SUBJECT,
    "predicate": s.PREDICATE,
    "object": s.OBJECT,
    "compound": s.COMPOUND,
    "elements": s.ELEMENTS,
    "element_of": s.ELEMENT_OF,
    "sub": s.SUB_COMPOUND_OF,
    "scope": s.SCOPE,
}
_STEPS = (
    "CREATE INDEX by_predicate ON triple (p, s)",
    "CREATE INDEX by_object ON triple (o)",
    """CREATE TABLE link AS SELECT s AS e, o AS c FROM triple
       WHERE p IN (:element_of, :scope) AND o NOT GLOB '"*'
       UNION SELECT o, s FROM triple WHERE p = :elements""",
    """CREATE TABLE compound AS SELECT c FROM link UNION SELECT s FROM triple WHERE p = :sub
       UNION SELECT o FROM triple WHERE p = :sub AND o NOT GLOB '"*'
       UNION SELECT s FROM triple WHERE p = :type AND o = :compound""",
    """CREATE TABLE reified AS SELECT s AS e, o AS t FROM triple WHERE p = :reifies AND o GLOB '<<(*'
       UNION SELECT e, e FROM link WHERE e GLOB '<<(*'
       UNION SELECT a.s, '<<( ' || a.o || ' ' || b.o || ' ' || c.o || ' )>>' FROM triple a, triple b, triple c
       WHERE a.p = :subject AND b.p = :predicate AND c.p = :object AND b.s = a.s AND c.s = a.s
       AND a.o NOT GLOB '"*' AND a.o NOT GLOB '<<(*' AND b.o GLOB '<[^<]*'""",
    "CREATE INDEX reified_by_name ON reified (e)",
    """CREATE TABLE element AS SELECT c, t FROM link JOIN reified USING (e)
       UNION SELECT c, t FROM compound JOIN reified ON e = c""",
    "CREATE INDEX element_by_compound ON element (c)",
    "CREATE INDEX element_by_triple ON element (t)",
    """CREATE TABLE ancestor AS WITH RECURSIVE up (d, c) AS (SELECT c, c FROM compound
       UNION SELECT d, o FROM up JOIN triple ON p = :sub AND s = c AND o NOT GLOB '"*') SELECT * FROM up""",
    """CREATE TABLE inherited AS SELECT DISTINCT d AS s, p, o FROM ancestor JOIN triple ON s = c AND d != c
       WHERE p NOT IN (:elements, :element_of, :reifies, :scope) AND NOT (p = :type AND o = :compound)""",
    """CREATE TABLE unasserted AS SELECT t FROM element
       EXCEPT SELECT '<<( ' || s || ' ' || p || ' ' || o || ' )>>' FROM triple""",
    # Delete the elements, which move to the graphs, and the triples that only encode the compounds. An empty
    # compound keeps its type, and a named statement keeps its scope.
    """DELETE FROM triple
       WHERE EXISTS (SELECT 1 FROM element WHERE t = '<<( ' || s || ' ' || p || ' ' || o || ' )>>')
       OR (p = :element_of AND s IN (SELECT e FROM reified)) OR (p = :elements AND o IN (SELECT e FROM reified))
       OR (p = :type AND o = :compound
           AND s IN (SELECT ancestor.c FROM ancestor JOIN element ON element.c = d))""",
    """DELETE FROM triple WHERE s IN (SELECT e FROM link WHERE e GLOB '_:*'
       AND NOT EXISTS (SELECT 1 FROM triple WHERE o = e)
       AND NOT EXISTS (SELECT 1 FROM triple WHERE s = e
                       AND p NOT IN (:reifies, :subject, :predicate, :object)))""",
)
"""These statements derive the compounds from `triple`, the table of the graph that holds them.

`link` pairs an element's node `e` with its compound `c`, and `reified` pairs such a node with its triple `t`.
`element` has each compound's direct elements. `ancestor` pairs a compound `d` with itself and with each
compound `c` above it. `inherited` has the annotations that compounds inherit, and `unasserted` the elements
that are not asserted.
"""


@contextmanager
def _temporary_database() -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect("")) as db:
        # Python code must run now and then for Ctrl-C to be noticed. SQLite reports the resulting exception as
        # an error of its own, which is turned back into KeyboardInterrupt below.
        db.set_progress_handler(lambda: None, 10**6)
        try:
            yield db
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_INTERRUPT:
                raise KeyboardInterrupt from None
            raise


def compounds_as_graphs(
    read: Callable[[Progress], Iterable[Statement]],
    report: Counter[str],
    progress: Progress = ignore_progress,
    home: str = "",
) -> Iterator[Statement]:
    """Yields the dataset with each compound of the graph `home` as a named graph that holds its whole content.

    The annotations that a compound inherits are written out in `home`, which is empty for the default graph.
    """
    with _temporary_database() as db:
        db.execute("CREATE TABLE triple (s TEXT, p TEXT, o TEXT, PRIMARY KEY (s, p, o)) WITHOUT ROWID")
        for subject, predicate, value, graph in read(subrange(progress, 0, 0.3)):
            if graph != home:
                yield subject, predicate, value, graph
            else:
                db.execute(
                    "INSERT OR IGNORE INTO triple VALUES (?, ?, ?)",
                    (subject, predicate, s.text_of(value, False)),
                )
        for number, step in enumerate(_STEPS, 1):
            db.execute(step, _PARAMETERS)
            progress(0.3 + 0.4 * number / len(_STEPS))
        for subject, predicate, text in db.execute("SELECT * FROM triple UNION SELECT * FROM inherited"):
            yield subject, predicate, s.read_term(text)[0], home
        progress(0.8)
        content = "SELECT DISTINCT ancestor.c, t FROM ancestor JOIN element ON element.c = d ORDER BY 1, 2"
        for name, text in db.execute(content):
            triple = s.read_term(text)[0]
            assert not isinstance(triple, str)
            yield *triple, name
        (unasserted,) = db.execute("SELECT COUNT(*) FROM unasserted").fetchone()
        report["unasserted elements, which graphs can't tell from asserted ones"] = unasserted
