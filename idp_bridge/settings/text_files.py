"""Text files as editors and shells really save them."""

import codecs
from pathlib import Path

from idp_bridge.errors import SetupError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(file: Path, called: str | None = None) -> str:
    """Read UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending."""
    called = called or str(file)
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise SetupError(f"{called} cannot be read: {error.strerror}.") from None
    try:
        text = raw.decode(_encoding_of(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SetupError(f"{called} is neither UTF-8 nor UTF-16 (see line {line}). Save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
