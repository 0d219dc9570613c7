"""What docs/reference.md lists keeps working. Add to these lists; never take from them or change them."""

import inspect
import re
from functools import reduce

import pytest

import rtc_proxy
import rtc_rewriter
from rtc_proxy.cli import main
from tests.support import proxies, web
from tests.support.outside import ROOT, STAFF

REFERENCE = (ROOT / "docs" / "reference.md").read_text()
STORE = "--store --dialect --engine --store-auth --store-ca --timeout --compounds-in"
FILES = "--guidance --input-format --lenient --fetch-contexts --max-unpacked"
COMMANDS = {
    "serve": f"""{STORE} --update-url --data-dir {FILES} --host --port --workers --writable --elements
        --prefixes --no-infer --new-graphs --catalog-max-age --sole-writer --cors --allow-service --queries
        --public-url --read-auth --write-auth --pass-auth --max-body --max-upload --max-requests --index
        --result-cache --sql-port --sql-memory --tls-cert --tls-key --watch --watch-dataset --hide-links
        --graphs-as-compounds""",
    "query": f"""{STORE} --query -q --file -f --format --data-dir {FILES} --elements --no-infer --prefixes
        --allow-service --hide-links --graphs-as-compounds""",
    "rewrite": f"{STORE} --query -q --file -f --elements --no-infer --prefixes --hide-links",
    "load": f"{STORE} --update-url --data-dir --into --graphs-as-compounds {FILES}",
    "convert": f"--graphs-as-compounds --compounds-as-graphs --syntax --from-star --compounds-in {FILES}",
    "migrate": f"{STORE} --update-url --data-dir --to --graph --unasserted --yes --batch-size",
    "export": f"{STORE} --data-dir --graphs-as-compounds --compounds-as-graphs --syntax --lenient --guidance",
    "check": f"{STORE} --data-dir {FILES} --watch-dataset",
    "index build": f"{STORE} --update-url --data-dir --watch-dataset",
    **{f"index {each}": f"{STORE} --update-url --data-dir" for each in ("verify", "drop")},
}
CHOICES = {
    "--dialect": "auto star rdf12 plain",
    "--engine": "auto fuseki jena graphdb rdf4j oxigraph generic",
    "--elements": "all asserted unasserted",
    "--new-graphs": "named compound",
    "--to": "compounds graphs",
    "--format": "table csv tsv json xml turtle",
    "--syntax": "rdf12 star",
    "--input-format": "turtle trig ntriples nquads rdfxml jsonld ltm xtm trix",
}
DEFAULTS = {
    "--dialect": "auto",
    "--host": "127.0.0.1",
    "--port": 8000,
    "--workers": 1,
    "--new-graphs": "named",
    "--elements": "all",
    "--catalog-max-age": 1,
}
ROUTES = {
    "/sparql": "?query=ASK{}",
    "/store": "?default",
    "/explain": "?query=ASK{}",
    "/export": "",
    "/queries": "",
    "/queries/sizes": "",
    "/health": "",
    "/metrics": "",
    "/vocab": "",
    "/": "",
}
FUNCTIONS = {
    rtc_rewriter.rewrite: """(text, dialect='rdf12', *, elements='all', infer=True, compounds_in=None,
        hide_links=False)""",
    rtc_proxy.create_app: """(store=None, *, files=(), data_dir=None, update_url=None, dialect='auto',
        writable=False, elements='all', infer=True, new_graphs='named', catalog_max_age=1.0, sole_writer=False,
        timeout=120.0, cors=(), allow_service=(), queries=None, public_url=None, store_auth=None,
        store_ca=None, engine='auto', index=None, result_cache=67108864, prefixes=None,
        watch=False, watch_dataset=(), compounds_in=None, hide_links=False,
        graphs_as_compounds=False)""",
}


def options_of(command):
    found = reduce(lambda group, name: group.commands[name], command.split(), main)
    return {name: each for each in found.params for name in each.opts if name.startswith("-")}


def test_the_commands():
    names = {*main.commands, *[f"index {name}" for name in main.commands["index"].commands]} - {"index"}
    assert names == set(COMMANDS) == set(re.findall(r"^\| `rtc-proxy ([a-z]+(?: [a-z]+)?)", REFERENCE, re.M))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_options(command):
    options = options_of(command)
    assert set(options) == set(COMMANDS[command].split())
    for name, option in options.items():
        if name in CHOICES:
            assert set(option.type.choices) >= set(CHOICES[name].split())
        if name in DEFAULTS:
            assert option.default == DEFAULTS[name]
        if name.startswith("--"):
            assert option.envvar == "RTC_PROXY_" + name[2:].upper().replace("-", "_")


def test_the_reference_lists_the_options_of_serve():
    table = REFERENCE.partition("## Options")[2].partition("## Routes")[0]
    assert set(re.findall(r"`(--[a-z-]+)", table)) - {"--help"} == {*options_of("serve"), "--no-index"}


def test_the_routes():
    listed = re.findall(r"`(/[a-z/]*)(?:NAME|PATH|\?[^`]*)?`", REFERENCE.partition("## Routes")[2])
    assert {path.rstrip("/") for path in listed} == {"/".join(x.split("/")[:2]).rstrip("/") for x in ROUTES}
    with proxies.in_thread(files=[STAFF], queries=ROOT / "examples" / "queries") as proxy:
        statuses = {path: web.get(proxy.url + path + rest).status for path, rest in ROUTES.items()}
    assert statuses == dict.fromkeys(ROUTES, 200)


def test_what_the_packages_export():
    assert (rtc_rewriter.__all__, rtc_proxy.__all__) == (["RewriteError", "rewrite"], ["create_app"])
    assert issubclass(rtc_rewriter.RewriteError, ValueError)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_functions_arguments(function):
    arguments = inspect.signature(function).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in arguments])
    assert str(bare) == " ".join(FUNCTIONS[function].split())
    assert [x.name for x in arguments if x.kind is x.KEYWORD_ONLY and x.name not in REFERENCE] == []
