"""Reads the operation, its options and its format from the parameters of a request."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rtc_proxy.answering.answerer import DATASET_PARAMETERS, Operation
from rtc_proxy.answering.store_parameters import is_store_parameter
from rtc_proxy.errors import Problem
from rtc_proxy.results.formats import Format, negotiate
from rtc_proxy.settings import ELEMENT_MODES
from rtc_proxy.web.request import Fields, Incoming
from rtc_rewriter.internal import Dataset, Iri, Options, is_absolute

_SWITCH = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_HIDES_LINKS = {"hide": True, "show": False}


def single(fields: Fields, name: str) -> str | None:
    values = set(fields.get(name, ()))
    if len(values) > 1:
        raise Problem(400, f"The parameter {name} is given twice, with different values.")
    return values.pop() if values else None


def switch(fields: Fields, name: str, default: bool) -> bool:
    if name not in fields:
        return default
    value = (single(fields, name) or "").lower()
    if value not in _SWITCH:
        raise Problem(400, f"{name} must be true or false (or on or off), not {value[:40]!r}.")
    return _SWITCH[value]


def iri(name: str, value: str) -> Iri:
    if not is_absolute(value):
        raise Problem(400, f"{name} must be an absolute IRI, without angle brackets, not {value[:100]!r}.")
    return Iri(value)


def _hides_links(fields: Fields, default: bool) -> bool:
    if "links" not in fields:
        return default
    value = (single(fields, "links") or "").lower()
    if value not in _HIDES_LINKS:
        raise Problem(400, f"links must be hide or show, not {value[:40]!r}.")
    return _HIDES_LINKS[value]


def read_options(fields: Fields, defaults: Options, kind: str = "query") -> Options:
    default, named = DATASET_PARAMETERS[kind]
    if fields.keys().isdisjoint(("elements", "infer", "links", "sameAs", default, named)):
        return defaults
    mode = (single(fields, "elements") or defaults.elements).lower()
    elements = next((each for each in ELEMENT_MODES if each == mode), None)
    if elements is None:
        raise Problem(400, f"elements must be one of {', '.join(ELEMENT_MODES)}, not {mode[:40]!r}.")
    graphs = [tuple(iri(name, value) for value in fields.get(name, ()) if value) for name in (default, named)]
    dataset = Dataset(*graphs) if any(graphs) else None
    return replace(
        defaults,
        elements=elements,
        infer=switch(fields, "infer", defaults.infer),
        dataset=dataset,
        same_as=switch(fields, "sameAs", True),
        hide_links=_hides_links(fields, defaults.hide_links),
    )


def operation_of(
    incoming: Incoming, text: str, update: bool, options: Options, unparsed: bool = False
) -> Operation:
    control = incoming.headers.get(b"cache-control")
    fresh = control is not None and (b"no-cache" in control.lower() or b"max-age=0" in control.lower())
    identity = incoming.headers.get(b"authorization", b"")
    tags = incoming.header(b"if-none-match") if incoming.method != "POST" else ""
    incoming.operation = Operation(text, update, options, incoming.credentials, fresh, unparsed, identity, tags)
    return incoming.operation


def read_operation(incoming: Incoming, fields: Fields, defaults: Options) -> Operation:
    kinds = [kind for kind in DATASET_PARAMETERS for _ in fields.get(kind, ())]
    if len(kinds) != 1:
        raise Problem(400, "Send exactly one query or update parameter.")
    (kind,) = kinds
    options = read_options(fields, defaults, kind)
    unparsed = not switch(fields, "rtc", True)
    if unparsed and _hides_links(fields, False):
        raise Problem(400, "links=hide can't be combined with rtc=off, which leaves the text as it is.")
    operation = operation_of(incoming, fields[kind][0], kind == "update", options, unparsed)
    operation.store_parameters = tuple(
        [(name, value) for name in fields if is_store_parameter(name) for value in fields[name]]
    )
    return operation


def format_chooser(incoming: Incoming, fields: Fields) -> Callable[[str], Format]:
    return partial(
        negotiate,
        accept=incoming.header(b"accept")[:1000],
        wanted=tuple(x[:100] for x in fields.get("format", ())[:4]),
    )
