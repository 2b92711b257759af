"""The error that users see, and the words that messages share."""

import difflib
from collections.abc import Iterable
from typing import Self


class InputError(ValueError):
    """Bad input. The message names the file, column or row, and the remedy."""


class DataWarning(UserWarning):
    """Something in the data that `ildyn check` would warn of."""


class Caution(str):
    """A warning about data or a fit. As text, and in a saved file, it is "name: explanation"."""

    name: str
    explanation: str

    def __new__(cls, name: str, explanation: str) -> Self:
        caution = super().__new__(cls, f"{name}: {explanation}")
        caution.name, caution.explanation = name, explanation
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.name, self.explanation)

    @classmethod
    def load(cls, saved: str) -> Self:
        return cls(*saved.partition(": ")[::2])


class UndecidedError(InputError):
    """The data can be read in more than one way, and a key of the study file must say which."""

    def __init__(self, message: str, keys: tuple[str, ...] = (), question: str = "") -> None:
        super().__init__(message)
        self.keys, self.question = keys, question


def quote(text: object, longest: int = 60) -> str:
    """Return the user's text in quotes, shortened, with control characters made visible."""
    shown = str(text)
    if len(shown) > longest:
        shown = shown[:longest] + "…"
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown) + '"'


def listing(names: Iterable[object], most: int = 8) -> str:
    """Return the first few names, quoted, and how many more there are."""
    names = list(names)
    shown = ", ".join(quote(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def suggest(name: object, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`, or else lists them."""
    known = list(known)
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {quote(folded[nearest[0]])}?"
    return f"Choose from {listing(known, most=20)}."


def count(number: int, one: str, many: str | None = None) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"
