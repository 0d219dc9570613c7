"""A folder stands for the data files in it."""

import os

import pytest

from rtc_formats.errors import DataError
from rtc_formats.options import ReadOptions
from rtc_formats.readers.folders import with_folders_expanded


def make(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def found(folder, **options):
    files = with_folders_expanded([folder], ReadOptions(**options))
    return " ".join(str(file.relative_to(folder)) for file in files)


def test_data_files_are_found_in_order_and_the_others_counted(tmp_path, caplog):
    make(
        tmp_path,
        "z.TTL b/c/d.nq.gz a.trix README.md b/x.zip ._a.ttl .git/e.json db/rtc-proxy.json db/staged.nq",
    )
    os.mkfifo(tmp_path / "pipe.ttl")
    assert found(tmp_path) == "a.trix b/c/d.nq.gz z.TTL"
    assert f"2  files skipped for their names, such as {tmp_path}/README.md" in caplog.text


def test_links_are_followed_but_not_in_circles(tmp_path):
    make(tmp_path, "data/a.ttl elsewhere/b.ttl")
    (tmp_path / "data/more").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "data/again").symlink_to(tmp_path / "data")
    assert found(tmp_path / "data") == "a.ttl more/b.ttl"


def test_input_format_takes_files_without_endings(tmp_path):
    make(tmp_path, "part-1 part-2")
    assert found(tmp_path, input_format="ntriples") == "part-1 part-2"


@pytest.mark.parametrize(
    ("names", "reason"),
    [("", "no file in it"), ("notes.txt .a.ttl", "no file in it"), ("rtc-proxy.json", "give it to --data-dir")],
)
def test_a_folder_without_data_is_an_error(tmp_path, names, reason):
    make(tmp_path, names)
    with pytest.raises(DataError, match=reason):
        found(tmp_path)
