"""XML as a stream of elements. No entity is expanded, and no DTD is fetched."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ....mechanisms.errors import InputError
from ... import limits

_CHUNK = 1 << 20
_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^>\[]*(?:\[.*?\])?\s*>)*+<([\w:.-]+)", re.DOTALL)


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    parent: str
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def need(self, attribute: str, name: str) -> str:
        if (value := self.attributes.get(attribute, "")).strip():
            return value
        raise InputError(f"{name}, line {self.line}: <{self.tag}> has no {attribute}. Give it one.")

    def below(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.below()


def root_tag(text: str) -> str | None:
    found = _ROOT.match(text)
    return found[1].rpartition(":")[2] if found else None


def cleaned(text: str) -> str:
    """Without its declared encoding, now spent, or the control characters in some street names."""
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text, count=1)
    return re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", "", text)


def elements(
    name: str, text: str, whole: Collection[str], bare: Collection[str] = ()
) -> Iterator[Element]:
    """The elements with these tags, as each closes. Only the `whole` keep their content."""
    path: list[Element] = []
    closed: list[Element] = []
    inside = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside
        tag = tag.rpartition(":")[2]
        element = Element(tag, attributes, parser.CurrentLineNumber, path[-1].tag if path else "")
        if inside and not (tag in whole and element.parent in bare):
            path[-1].children.append(element)
        inside += tag in whole
        path.append(element)
        limits.check_limit(name, len(path), limits.MAX_NESTING, "nested tags", "Export it again.")

    def end(_: str) -> None:
        nonlocal inside
        element = path.pop()
        inside -= element.tag in whole
        if element.tag in bare or (element.tag in whole and (not inside or element.parent in bare)):
            closed.append(element)

    def characters(data: str) -> None:
        if inside and not path[-1].children:
            path[-1].text += data

    def refuse(*_: object) -> None:
        raise InputError(
            f"{name}: the file declares XML entities, which are never expanded. "
            "Remove its <!DOCTYPE>, and write their text in place."
        )

    parser = expat.ParserCreate()
    parser.buffer_text, parser.EntityDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = characters
    text = cleaned(text)
    try:
        for at in range(0, len(text), _CHUNK):
            parser.Parse(text[at : at + _CHUNK], at + _CHUNK >= len(text))
            yield from closed
            closed.clear()
    except expat.ExpatError as error:
        line = "".join(text.split("\n")[error.lineno - 1 : error.lineno])
        near = line[max(error.offset - 30, 0) : error.offset + 30].strip()
        raise InputError(
            f"{name}, line {error.lineno}: not valid XML near {near!r} "
            f"({expat.ErrorString(error.code)}). Check that it is whole, or export it again."
        ) from None
