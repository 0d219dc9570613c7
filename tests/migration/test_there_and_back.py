"""Real nanopublications go to compounds and back by the real command, which is killed at random points."""

import os
import random
import re
import subprocess
from contextlib import suppress

import pytest

from tests.support import migration, nanopubs, proxies, rdf, stores

SEED = int(os.environ.get("RTC_TEST_SEED", 0))
OWN = (rdf.ex("catalogue"), rdf.ex("size"), '"large"')
BLANK = {
    rdf.ex("g1"): {("_:shared", rdf.ex("p"), '"1"')},
    rdf.ex("g2"): {(rdf.ex("a"), rdf.ex("p"), "_:shared")},
}
pytestmark = pytest.mark.long


def dataset(folder):
    """The default graph has a triple of its own, and one that a graph has too, which is returned."""
    graphs = nanopubs.graphs() | BLANK
    twice = min(x for triples in graphs.values() for x in triples if all(map(rdf.is_iri, x)))
    (path := folder / "nanopubs.trig").write_text(rdf.trig({None: {OWN, twice}, **graphs}, "rdf12"), "utf-8")
    return path, twice


def killed_and_finished(arguments, chance, kills, count_graphs):
    """Kills the command until `kills` runs have each left a part of the work done. Then lets it finish."""
    command = [proxies.COMMAND, "migrate", *map(str, arguments), "--yes", "--batch-size", "5"]
    counts, longest = [count_graphs()], 0.3
    while len(set(counts)) <= kills:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            if not process.stdout.readline().startswith("This will"):
                break
            with suppress(subprocess.TimeoutExpired):
                process.wait(chance.uniform(0, longest))
            process.kill()
        counts.append(count_graphs())
        longest *= 1.5 if counts[-1] == counts[-2] else 1
    done = proxies.run("migrate", *arguments, "--yes")
    assert done.returncode == 0, done.stderr
    assert set(counts) - {counts[0], count_graphs()}, "no run was killed in the middle of its work"


def there_and_back(where, read, dialect, twice, kills, options=()):
    chance, before = random.Random(SEED), read()
    announced = proxies.run("migrate", "--to", "compounds", *where, *options).stdout
    sizes = [len(triples) for name, triples in before.items() if name]
    assert f"{len(sizes)} named graphs, with {sum(sizes):,} triples" in announced
    assert ("Some are there already (1)" in re.sub(r"\s+", " ", announced)) == (not options)

    killed_and_finished(["--to", "compounds", *where, *options], chance, kills, lambda: len(read()))
    between = read()
    assert list(between) == [None]
    links = [triple for triple in between[None] if triple[1] == rdf.ELEMENT_OF]
    assert len(links) == sum(sizes)
    by_name = migration.contents(between, dialect)
    migration.assert_isomorphic(by_name, migration.contents(before, dialect))

    killed_and_finished(["--to", "graphs", *where, *options], chance, kills, lambda: len(read()))
    expected = before if options else before | {None: before[None] - {twice}}
    migration.assert_isomorphic(read(), expected)


@stores.only("tdb2", "graphdb", "oxigraph-0.5")
def test_there_and_back_on_a_store(store, tmp_path):
    path, twice = dataset(tmp_path)
    store.replace("")
    assert proxies.run("load", path, "--store", store.query_url).returncode == 0
    # On Oxigraph each new run waits for the killed one's lease to expire.
    kills = 1 if store.name == "oxigraph-0.5" else 3
    there_and_back(["--store", store.query_url], lambda: migration.stored(store), store.dialect, twice, kills)


def test_there_and_back_unasserted_in_a_data_directory(tmp_path):
    path, twice = dataset(tmp_path)
    where = ["--data-dir", tmp_path / "data"]
    assert proxies.run("load", path, *where).returncode == 0

    def read():
        done = proxies.run("export", tmp_path / "now.nq", *where)
        assert done.returncode == 0, done.stderr
        return rdf.read_dataset(tmp_path / "now.nq", star=False)

    there_and_back(where, read, "rdf12", twice, 2, ["--unasserted"])
