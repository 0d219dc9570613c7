"""The embedded store's index is built in its files, by other means than a running store's."""

import os
import random
import time
from contextlib import closing
from types import SimpleNamespace

import pyoxigraph as ox

from rtc_formats.progress import ignore_progress
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import StoppedStore, run_synchronously
from rtc_rewriter.dataset import index as layout
from tests.exactness.test_random import FIRST_SEED, budget_for, literals_for
from tests.index.test_index import ODD
from tests.support import generate, index, rdf

CASES = int(os.environ.get("RTC_TEST_CASES", 400)) // 16
OXIGRAPH = SimpleNamespace(dialect="rdf12", literals="by value")


def build_and_check(folder, trig, home=None):
    """Returns the store's dataset with its index."""
    store = ox.Store(folder)
    store.load(rdf.PREFIXES + trig, ox.RdfFormat.TRIG)
    with closing(StoppedStore(store, home and home[1:-1])) as target:
        run_synchronously(operations.build(target, ignore_progress))
    dump = rdf.dataset_of(store)
    index.assert_right(dump, OXIGRAPH, layout.COPIES, home)
    return dump


def test_the_index_of_a_random_store_is_right(home, tmp_path):
    for seed in range(FIRST_SEED, FIRST_SEED + CASES):
        chance = random.Random(seed)
        maker = generate.Stores(chance, "rdf12", literals_for(chance))
        trig = rdf.trig({name: maker.graph(10) for name in (None, *generate.GRAPHS)}, "rdf12")
        try:
            with budget_for(seed):
                build_and_check(tmp_path / str(seed), trig, home)
        except AssertionError as error:
            error.add_note(f"RTC_TEST_SEED={seed}\n{trig}")
            raise


def test_it_keeps_every_kind_of_term(tmp_path):
    more = """:top rtc:elements :r, :none . :none rdf:reifies "<<( :not :a :triple )>>" .
        :r rdf:reifies <<( :a :p " )>>" )>>, <<( _:b :p <<( _:b :p "two words"@en--rtl )>> )>> ."""
    dump = build_and_check(tmp_path, ODD + more)
    assert len(dump[index.graph_of(rdf.ex("top"))]) == 11


def test_bulk_loads_never_overlap():
    ended = []

    def slow_load(*_, **__):
        time.sleep(0.1)
        ended.append("plain")

    store = SimpleNamespace(bulk_load=slow_load, bulk_extend=lambda _: ended.append("labelled"))
    with closing(StoppedStore(store)) as target:
        run_synchronously(target.load(b""))
        run_synchronously(target.load_labelled(b""))
    assert ended == ["plain", "labelled"]
