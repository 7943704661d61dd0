"""Which encoding a text file has. A Windows code page leaves no mark, and has to be guessed."""

import codecs
import math
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from eegnb.errors import EegnbError

WESTERN = "cp1252"
NO_BREAK_SPACE = "\xa0"  # it looks like a space, and comes with text that is copied from a web page
# What Windows and macOS save plain text in, the commonest first.
CODE_PAGES = (
    *(WESTERN, "cp1251", "cp1250", "gb18030", "cp932", "cp949", "cp950", "cp1254", "cp1253"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman"),
)
# The code pages for Latin letters all but agree on these, so it hardly matters which one it is.
_SAFE = "äöüÄÖÜßéÉçÇâîôëáíóúµ°±²–‘’“”\xa0"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK = 1 << 22
_MOST_PHRASES = 200  # enough to tell a language by


class Encoding(NamedTuple):
    name: str
    is_guess: bool = False
    doubt: str = ""  # a warning, if another code page would give other words


def encoding_of(path: Path, given: str | None = None) -> Encoding:
    """A byte-order mark counts before the encoding that the user gave, and that before a guess."""
    with path.open("rb") as file:
        block = file.read(_BLOCK)
        for mark, name in _MARKS.items():
            if block.startswith(mark):
                return Encoding(name)
        start = block[:4000]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
            return Encoding("utf-16-le" if odd > even else "utf-16-be")
        if sum(byte < 9 for byte in start.rstrip(b"\0")) > 0.01 * len(start) + 1:
            raise EegnbError(
                f"{path.name} is neither text nor a format that eegnb knows; export the recording "
                "as EDF, BrainVision, EEGLAB or CSV."
            )
        if given:
            return Encoding(given)
        foreign: list[bytes] = []
        while block and len(foreign) < _MOST_PHRASES:
            block += file.readline(_BLOCK)  # so that no letter is cut in two
            if not block.isascii() and not _is_utf_8(block):
                foreign += [line for line in block.splitlines() if not line.isascii()]
            block = file.read(_BLOCK)
    return encoding_in(foreign)


def encoding_in(texts: list[bytes]) -> Encoding:
    """The encoding of some lines or annotations."""
    if all(map(_is_utf_8, texts)):
        return Encoding("utf-8")
    # Numbers say nothing of the language, and would drown the few words.
    cells = (cell for text in texts for cell in re.split(rb'[;,\t"\0]', text))
    phrases = list(dict.fromkeys(cell.strip() for cell in cells if not cell.isascii()))
    sample = b" ".join(phrases[:_MOST_PHRASES])[:20_000]
    as_utf_8 = sample.decode(errors="replace")
    if (
        0
        < 2 * (n_stray := as_utf_8.count("\ufffd"))
        < len(re.findall(r"[^\0-\x7f\ufffd]", as_utf_8))
    ):
        doubt = f"The text is UTF-8 but for {n_stray} bytes, shown as \ufffd (option: encoding)."
        return Encoding("utf-8", True, doubt)
    as_western = sample.decode(WESTERN, "replace")
    # Western words have an accent here and there; another script makes long runs of them.
    looks_latin = not re.search(r"[^\0-\x7f]{3}", as_western)
    if looks_latin and all(letter.isascii() or letter in _SAFE for letter in as_western):
        return Encoding(WESTERN, True)
    name = _detected(sample, looks_latin)
    example = phrases[0].decode(name, "replace")[:40]
    doubt = (
        f"The text is not UTF-8, and its encoding was guessed to be {name}, which gives "
        f"{example!r}; if that is wrong, name the right one (option: encoding)."
    )
    return Encoding(name, True, doubt)


def _detected(sample: bytes, looks_latin: bool) -> str:
    from charset_normalizer import from_bytes

    # It needs a few dozen letters before it weighs a language, and a marker may have four.
    repeated = b" ".join([sample] * (200 // len(sample) + 1))
    matches = list(from_bytes(repeated, cp_isolation=list(CODE_PAGES)))
    if not matches:
        return WESTERN
    best = matches[0]
    is_western = (WESTERN in m.could_be_from_charset and m.chaos <= best.chaos for m in matches)
    if looks_latin and any(is_western):
        return WESTERN
    return next((name for name in CODE_PAGES if name in best.could_be_from_charset), best.encoding)


def _is_utf_8(text: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(text)
    except UnicodeDecodeError:
        return False
    return True


def decoded(text: bytes, otherwise: str = "latin-1") -> str:
    """A short text from a binary file, where the standard says ASCII or UTF-8 in vain."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode(otherwise, "replace")


def number_in(cell: object) -> float | None:
    """A finite number, also with a decimal comma or a typographer's minus sign."""
    try:
        number = float(unicodedata.normalize("NFKC", str(cell)).replace(",", ".").replace("−", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
