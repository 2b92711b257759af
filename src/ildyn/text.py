"""Text as people's programs save it: encodings, and names that only look the same."""

import codecs
import re
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_WRAPPED = re.compile(r'=?"([^"]*)"')


def likely_encodings(head: bytes) -> list[str]:
    """Return the encodings to try, in order, for a file that starts with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows in the zero half of every Latin character.
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return ["utf-16-le"]
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return ["utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def tidy(text: str) -> str:
    """Return a name or cell without stray spaces, invisible marks or a second layer of quotes.

    m-Path triples its quotes, and spreadsheets are told to keep zeros by writing ="007".
    """
    text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())
    wrapped = _WRAPPED.fullmatch(text)
    return wrapped[1].strip() if wrapped else text
