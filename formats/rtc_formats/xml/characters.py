"""Lists the characters that XML 1.0 forbids, even as character references."""

import re

_CONTROLS = "\x00-\x08\x0b\x0c\x0e-\x1f"
_NONCHARACTERS = "\ufffe\uffff"

NOT_IN_XML = re.compile(f"[{_CONTROLS}{_NONCHARACTERS}]")
NOT_IN_XML_BYTES = re.compile("|".join([f"[{_CONTROLS}]", *_NONCHARACTERS]).encode())
"""This pattern finds the same characters in UTF-8 bytes, so that a stream need not be decoded."""
