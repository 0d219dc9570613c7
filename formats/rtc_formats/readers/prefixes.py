"""Reads the file of `--prefixes`, which holds Turtle or SPARQL prefix declarations, or a JSON-LD context."""

from pathlib import Path

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import text_chunks
from rtc_formats.files.data_file import File
from rtc_formats.readers.json_ld import parse_json
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.iris import is_absolute


def read_prefixes(path: Path) -> dict[str, str]:
    file = File.at(path)
    text = "".join(text_chunks(file))
    prefixes = _in_json(text, file.name) if text.lstrip().startswith("{") else _in_declarations(text)
    if not prefixes:
        raise DataError(
            file.name, "it declares no prefix; write lines such as PREFIX ex: <http://example.org/>"
        )
    for prefix, namespace in prefixes.items():
        if not is_absolute(namespace):
            raise DataError(file.name, f"the namespace of {prefix}: must be an absolute IRI, not {namespace!r}")
    return prefixes


def _in_declarations(text: str) -> dict[str, str]:
    """Returns the prefixes that `text` declares.

    All other text is ignored, so a data file or a query works too.
    """
    tokens = lexer.scan(text)
    return {
        name.text[:-1]: lexer.unescape(iri.text[1:-1])
        for word, name, iri in zip(tokens, tokens[1:], tokens[2:], strict=False)
        if word.text.lower() in ("prefix", "@prefix") and name.text.endswith(":") and iri.kind == lexer.IRI
    }


def _in_json(text: str, name: str) -> dict[str, str]:
    document = parse_json(text, name)
    context = document.get("@context", document)
    terms = context.items() if isinstance(context, dict) else ()
    return {key: x for key, x in terms if isinstance(x, str) and is_absolute(x) and not key.startswith("@")}
