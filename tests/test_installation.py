"""Installed outside the checkout, as users get it."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from tests.support import proxies, web
from tests.support.outside import ROOT, STAFF


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def from_a_wheel(folder):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def from_git(folder):
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def data_files():
    """A missing module fails on import, but a missing data file shows only when a user asks for it."""
    return [
        path.relative_to(package.parent)
        for package in ROOT.glob("*/rtc_*")
        for path in package.rglob("*")
        if path.is_file() and path.suffix not in (".py", ".pyc")
    ]


@pytest.mark.parametrize("source", [from_a_wheel, from_git])
def test_serve_and_query_work(tmp_path, source):
    call(sys.executable, "-m", "venv", tmp_path / "env")
    call(tmp_path / "env" / "bin" / "pip", "install", "--no-compile", source(tmp_path))
    options = {"command": str(tmp_path / "env" / "bin" / "rtc-proxy"), "cwd": tmp_path}
    assert (
        proxies.run("query", STAFF, "-q", "ASK { GRAPH <http://example.org/org> {} }", **options).stdout
        == "true\n"
    )
    assert "pip install '.[sql]'" in proxies.run("serve", "--sql-port", "0", **options).stderr
    (about,) = (tmp_path / "env").glob("lib/*/site-packages/rtc_proxy-*.dist-info")
    assert "License-Expression: MIT" in (about / "METADATA").read_text("utf-8")
    assert {path.name for path in about.glob("licenses/**/LICENSE*")} == {"LICENSE", "LICENSES.txt"}
    packaged = data_files()
    assert Path("rtc_proxy/web/console/index.html") in packaged
    assert [path for path in packaged if not (about.parent / path).exists()] == []
    with proxies.as_command(STAFF, **options) as proxy:
        assert proxy.rows("SELECT ?who { :monday :statedBy ?who }") == [":bob", ":hr"]
        assert [web.get(f"{proxy.url}/{path}").status for path in ("", "console/graphs.js")] == [200, 200]
        assert "rtc:Compound" in web.get(f"{proxy.url}/vocab").text


def test_every_library_that_is_imported_is_declared():
    def normal(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = set(map(normal, [*project["dependencies"], *project["optional-dependencies"]["sql"]]))
    imported = set()
    for path in ROOT.glob("*/rtc_*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            names = [x.name for x in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) else []
            imported.update(name.partition(".")[0] for name in names if not name.startswith("rtc_"))
    libraries = metadata.packages_distributions()
    outside = {name: set(map(normal, libraries[name])) for name in imported - sys.stdlib_module_names}
    assert "yarl" in outside
    assert [name for name, packages in outside.items() if not packages & declared] == []


@pytest.mark.parametrize("name", ["fuseki", "graphdb"])
def test_the_compose_files_are_valid(name):
    for compose in (["docker", "compose"], ["docker-compose"]):
        if (
            shutil.which(compose[0])
            and not subprocess.run([*compose, "version"], capture_output=True).returncode
        ):
            return call(*compose, "-f", ROOT / "docker" / f"compose.{name}.yaml", "config")
    return pytest.skip("needs docker compose, though not an engine")


def test_the_compose_files_keep_their_volumes_apart():
    """Without a name, a project is called after its folder."""
    files = list((ROOT / "docker").glob("compose.*.yaml"))
    assert len({re.search(r"^name: (.+)", path.read_text(), re.M)[1] for path in files}) == len(files) == 2
