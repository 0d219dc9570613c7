"""Decodes bytes to text, whether they have a byte-order mark, are in UTF-16, or declare their encoding."""

import codecs
import re
from collections.abc import Iterable, Iterator

from rtc_formats.errors import DataError
from rtc_formats.files.compression import raw_chunks
from rtc_formats.files.data_file import File
from rtc_formats.progress import Progress, ignore_progress

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(r"""\A(<\?xml[^>]*?encoding\s*=\s*["'])([^"']+)""")


def encoding_of(head: bytes, declared: str | None, name: str) -> str:
    """Returns the encoding of the text that starts with `head`.

    A byte-order mark overrides a declared encoding. UTF-16 without such a mark is recognised by its zero bytes.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    in_xml = _XML_ENCODING.match(head[:200].decode("latin-1"))
    encoding = declared or (in_xml[2] if in_xml else "utf-8")
    try:
        b" ".decode(encoding, "ignore")
    except (LookupError, ValueError):
        raise DataError(name, f"the encoding '{encoding}' is not known") from None
    return codecs.lookup(encoding).name


def decode(data: bytes, name: str, declared: str | None = None) -> str:
    return "".join(_decoded([data], encoding_of(data, declared, name), name))


def text_chunks(file: File, declared: str | None = None, progress: Progress = ignore_progress) -> Iterator[str]:
    """Yields the file's text.

    An XML declaration is changed to say UTF-8, because the parsers are given UTF-8.
    """
    encoding = encoding_of(next(raw_chunks(file), b""), declared, file.name)
    for index, text in enumerate(_decoded(raw_chunks(file, progress), encoding, file.name)):
        yield text if index else _XML_ENCODING.sub(r"\1UTF-8", text)


def _decoded(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            line += text.count("\n")
            yield text
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line += error.object[: error.start].decode(encoding, "replace").count("\n")
        shown = encoding.removesuffix("-sig").upper()
        reason = f"byte 0x{error.object[error.start]:02X} is not valid {shown}; save the text as UTF-8"
        raise DataError(name, reason, line) from None
    except UnicodeError as error:
        raise DataError(name, f"the text is not valid {encoding}: {error}") from None
