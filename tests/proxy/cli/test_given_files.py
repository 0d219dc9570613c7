"""Folders, data directories and `--graphs-as-compounds`, as the commands take them."""

import pytest

import rtc_proxy
from tests.support import proxies

ELEMENTS = "SELECT ?c { ?element rtc:elementOf ?c }"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data/more").mkdir(parents=True)
    (tmp_path / "data/a.nq").write_text("<a:s> <a:p> _:x <http://example.org/a> .\n")
    (tmp_path / "data/more/b.trig").write_text("<http://example.org/b> { <a:s> <a:p> _:x }")
    return tmp_path / "data"


def test_a_folder_is_loaded_again_only_where_it_has_grown(folder):
    load = ["load", folder, "--data-dir", folder / "db"]
    assert proxies.run(*load).stdout == "Loaded 2 triples.\n"
    (folder / "c.nt").write_text("<a:s> <a:p> _:x .\n")
    done = proxies.run(*load)
    assert (done.stdout, done.stderr) == ("Loaded 1 triple.\n", "")


def test_serve_turns_a_folders_graphs_into_compounds(folder):
    with proxies.as_command(folder, "--graphs-as-compounds") as proxy:
        assert proxy.rows(ELEMENTS) == [":a", ":b"]


def test_create_app_does_the_same(folder):
    with proxies.serving(rtc_proxy.create_app(files=folder, graphs_as_compounds=True)) as url:
        assert proxies.Proxy(url).rows(ELEMENTS) == [":a", ":b"]


@pytest.mark.parametrize(
    ("store", "cure"), [("http://127.0.0.1:1/", "rtc-proxy migrate"), (None, "none is given")]
)
def test_graphs_as_compounds_is_never_ignored(store, cure):
    with pytest.raises(ValueError, match=cure):
        rtc_proxy.create_app(store, graphs_as_compounds=True)


@pytest.mark.parametrize(
    ("command", "name"), [(["query", "-q", "ASK {}"], "typo"), (["check"], ""), (["index", "verify"], "")]
)
def test_a_command_that_only_reads_makes_no_data_directory(tmp_path, command, name):
    done = proxies.run(*command, "--data-dir", tmp_path / name)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert f"There is no data directory {tmp_path / name}." in done.stderr
