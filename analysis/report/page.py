"""A page as plain data, and writing it with its figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...simulation.store.atomic import write_atomically
from ...simulation.store.folders import MANIFEST, read_json
from ..plots.text import printable
from .figures import Picture, save_pictures

_MOST_WARNINGS = 4
_UNBROKEN = re.compile(r"((?<!\S)\S{1,18} [±–] \S{1,18}(?!\S))")  # an estimate, or a road's ends


@dataclass(frozen=True)
class PageTable:
    """A table whose first `left` columns are text, and the others numbers.

    `colours` gives the colour of a swatch for each text in the first column.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    colours: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Notice:
    """A paragraph that the reader should not miss."""

    text: str


@dataclass(frozen=True)
class Gallery:
    """Small figures, side by side."""

    pictures: Sequence[Picture]


@dataclass(frozen=True)
class Finding:
    """The answer. Each line of `text` makes one point, and the first is the chief one."""

    text: str


@dataclass(frozen=True)
class Link:
    """A note under a table, with a link to the `file` beside the page that has the rest."""

    before: str
    file: str
    after: str


@dataclass(frozen=True)
class Beside:
    """A figure with other blocks next to it, or on a narrow screen under it."""

    picture: Picture
    blocks: Sequence[str | PageTable | Notice]


Block = str | PageTable | Code | Heading | Notice | Finding | Link | Picture | Gallery | Beside


def write_page(
    folder: Path, title: str, lead: str, sections: dict[str, list[Block]], shown: int = 1
) -> Path:
    """Write report.html and figures/. All but the first `shown` sections are folded away.

    The first has no heading, and one with no blocks is left out. The warnings in the folder's
    manifest are added.
    """
    sections = _with_warnings(sections, folder)
    sections = {name: blocks for name, blocks in sections.items() if blocks}
    pictures = [p for blocks in sections.values() for block in blocks for p in _pictures(block)]
    environment = Environment(
        loader=FileSystemLoader(here := Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["unbroken"] = _UNBROKEN.split
    page = environment.get_template("page.jinja").render(
        title=title,
        lead=lead,
        sections=sections,
        shown=shown,
        style=(here / "page.css").read_text("utf-8"),
        images=save_pictures(pictures, folder / "figures"),
    )
    write_atomically(path := folder / "report.html", page)
    return path


def _with_warnings(sections: dict[str, list[Block]], folder: Path) -> dict[str, list[Block]]:
    """The first few close the first section, and any more get one of their own."""
    if not (folder / MANIFEST).exists():
        return sections
    first, blocks = next(iter(sections.items()))
    inner = [each for block in blocks for each in getattr(block, "blocks", [block])]
    said = tuple(block.text for block in inner if isinstance(block, Notice))
    stored = read_json(folder / MANIFEST).get("warnings", [])
    notices: list[Block] = [
        Notice(f"Warning: {each}") for each in stored if not each.endswith(said)
    ]
    few, more = notices[:_MOST_WARNINGS], notices[_MOST_WARNINGS:]
    return sections | {first: blocks + few, f"More warnings ({len(more):,})": more}


def _pictures(block: Block) -> Sequence[Picture]:
    if isinstance(block, Gallery):
        return block.pictures
    if isinstance(block, Beside):
        return [block.picture]
    return [block] if isinstance(block, Picture) else []
