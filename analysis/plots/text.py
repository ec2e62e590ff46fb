"""Users' text in figures: escaping it, shortening it, and finding fonts for its characters."""

import re
import textwrap
from collections.abc import Sequence
from functools import cache

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_STAND_INS = "cm", "Last", ".Last", "STIXNon"  # fonts whose glyphs are not the characters asked for


def printable(text: str) -> str:
    """Spell out control characters, and lone surrogates, which no encoding can write."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def plain(text: str, width: int = 30, lines: int = 1) -> str:
    """`text` for matplotlib, on at most `lines` lines of about `width` characters."""
    spelt = (c if c.isascii() or _family(c) is not None else ascii(c)[1:-1] for c in text)
    shown, room = printable("".join(spelt)).replace("\n", " "), width * lines
    if len(shown) > room:  # labels tend to differ at their ends, so the middle goes
        shown = f"{shown[: room // 2]}…{shown[room // 2 + 1 - room :]}"
    rows = textwrap.wrap(shown, width) if lines > 1 else [shown]
    if len(rows) > lines:
        rows = [shown[at : at + width] for at in range(0, len(shown), width)]
    return "\n".join(rows).replace("$", r"\$")


def distinct(texts: Sequence[str], width: int = 30, lines: int = 1) -> list[str]:
    """`plain` for each, numbered where shortening would make two the same."""
    shown = [plain(text, width, lines) for text in texts]
    return [f"{s} ({n})" if shown.count(s) > 1 else s for n, s in enumerate(shown, start=1)]


def add_fallback_fonts(ax: Axes) -> None:
    """Give each text the further fonts that its characters need."""
    for text in ax.findobj(Text):
        needed = {_family(c) for c in text.get_text() if not c.isascii()}
        if families := sorted(filter(None, needed)):
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _family(character: str) -> str | None:
    """The name of a font with this character: empty for the default font, None if none has it."""
    if ord(character) in _characters(findfont(FontProperties())):
        return ""
    return _other_family(character)


@cache
def _other_family(character: str) -> str | None:
    for font in sorted(fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name)):
        upright = font.style == "normal" and font.weight in (400, "normal")
        usable = upright and not font.name.startswith(_STAND_INS)
        if usable and ord(character) in _characters(font.fname):
            return font.name
    return None


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(get_font(file).get_charmap())
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return frozenset()
