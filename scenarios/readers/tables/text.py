"""From bytes to text: the one place that decodes."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ....mechanisms.errors import InputError, warn
from .binary import refuse_binary
from .files import read_bytes

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or "\ufffd" for b in range(128, 256)}
_WESTERN_SIGNS = frozenset("\xa0–—‘’“”„«»…•·€£¥°§©®™´ºª²³½¼¾×µ")
_SIGNS_INSIDE_WORDS = frozenset("\xa0–—’·´")
_FENCED = re.compile(r"(\s*)```[\w-]*[ \t]*(\n.*\n)```\s*", re.DOTALL)


@dataclass
class Text:
    """A decoded file. `guessed` holds the characters that stand for bytes which did not decode."""

    text: str
    guessed: frozenset[str] = frozenset()
    reported: bool = False

    def vouch(self, cells: Iterable[str], where: Callable[[int], str]) -> None:
        """Refuse or report the guesses in `cells`. Those elsewhere in the file do not matter."""
        if not self.guessed:
            return
        doubtful = [(i, cell) for i, cell in enumerate(cells) if not self.guessed.isdisjoint(cell)]
        for i, cell in doubtful:
            if not _is_western(cell):
                raise InputError(
                    f"{where(i)}: {cell[:60]!r} is in an encoding that cannot be told from its "
                    'bytes. Set encoding = "cp1250" (Central European), "cp1251" (Cyrillic), '
                    '"cp1252" (Western), "gbk", "cp932" or another, or save the file as UTF-8.'
                )
        if doubtful and not self.reported:
            self.reported = True
            i, cell = doubtful[0]
            warn(
                f"{where(i)}: not UTF-8, so read as Windows-1252, which gives {cell[:60]!r}. "
                'Set encoding = "cp1252" to confirm that, or name the right encoding.'
            )


def read_text(path: Path, encoding: str | None = None, *, guess: bool = False) -> str:
    """A file's text, with `\\n` line ends and composed accents.

    A file in a code page is read as Windows-1252, with a warning, if that gives Western text. If
    it does not, it is refused, unless `guess` is set.
    """
    decoded = decode(read_bytes(path), path.name, encoding)
    lines = decoded.text.split("\n") if decoded.guessed else []
    if not guess:
        decoded.vouch(lines, lambda i: f"{path.name}, line {i + 1}")
    elif lines:
        i = next((i for i, line in enumerate(lines) if not decoded.guessed.isdisjoint(line)), 0)
        warn(
            f"{path.name}, line {i + 1}: not UTF-8, so read as Windows-1252, which gives "
            f"{lines[i].strip()[:60]!r}. If that is wrong, save the file as UTF-8."
        )
    return decoded.text


def decode(data: bytes, name: str, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else `encoding`, else as UTF-8, else as Windows-1252."""
    refuse_binary(name, data)
    if data.startswith(codecs.BOM_UTF8):
        encoding = None
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if not encoding and len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:2000].rstrip(b"\0"))) > 20:
        raise InputError(
            f"{name}: this is not text, nor a binary format that is read. "
            "Export it as CSV, or as a GeoPackage if it is a map."
        )
    try:
        return Text(_even(data.decode(encoding or "utf-8")))
    except LookupError:
        raise InputError(f'{name}: unknown encoding {encoding!r}. Try "cp1252".') from None
    except UnicodeError:
        encoding = encoding or _declared(data)
    if encoding:
        text = data.decode(encoding, "replace")
        return Text(_even(text), frozenset("\ufffd" if "\ufffd" in text else ""))
    # Byte by byte, so that a UTF-8 file with one stray byte keeps its other letters.
    text = data.decode("utf-8", "surrogateescape")
    guessed = frozenset(_CP1252[ord(c)] for c in set(text) if ord(c) in _CP1252)
    return Text(_even(text.translate(_CP1252)), guessed)


def _even(text: str) -> str:
    """Remove what differs between two savings of one text. Lines keep their numbers."""
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 4:
        return "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    """The code page that an XML declaration names."""
    found = re.match(rb"\s*<\?xml[^>]{0,100}encoding=[\"']([\w.-]+)", data)
    if not found or found[1].lower().startswith(b"utf"):
        return None
    try:
        b"a".decode(found[1].decode(), "replace")
    except (LookupError, ValueError):
        return None
    return found[1].decode()


def _is_western(text: str) -> bool:
    """Other scripts, read as Windows-1252, give runs of accents, and signs inside words."""
    for i, sign in enumerate(text):
        if not (sign.isascii() or _is_letter(sign)):
            inside = text[i - 1 : i].isalpha() and text[i + 1 : i + 2].isalpha()
            if sign not in (_SIGNS_INSIDE_WORDS if inside else _WESTERN_SIGNS):
                return False
    if re.search(r"[^\0-\x7f\xa0]{4}", text):
        return False
    words = "".join(c if _is_letter(c) else " " for c in text).split()
    return all(word.isascii() or _is_western_word(word) for word in words) and (
        len(text) == 1 or not re.fullmatch(r"[^A-Za-z]*[^\0-\x7f]{2}[^A-Za-z]*", text)
    )


def _is_letter(character: str) -> bool:
    return character.isalpha() and character not in "ƒˆºªµ"


def _is_western_word(word: str) -> bool:
    if len(word) > 1 and not any(letter.isascii() for letter in word):
        return False
    capital_inside = any(not letter.isascii() and letter.isupper() for letter in word[1:])
    return not capital_inside or word.replace("ß", "").isupper()
