"""Scenario files, the user's and the bundled ones."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..mechanisms.errors import InputError, collecting, suggest
from .limits import MAX_NESTING
from .readers.tables.files import recording
from .readers.tables.text import read_text
from .scenario import Origin, Scenario, build, overridden
from .starter import refuse_network

BUNDLED = Path(__file__).parent / "bundled"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def load(
    scenario: str | Path | Scenario,
    *,
    markets: int | None = None,
    seed: int | None = None,
    mechanisms: Sequence[Any] | None = None,
) -> Scenario:
    """Read a scenario file, or a bundled scenario by its name, and replace the keys given.

    Among `mechanisms`, the label of an entry in the file's own list keeps that entry's options.
    """
    overrides = {"markets": markets, "seed": seed, "mechanisms": mechanisms}
    if isinstance(scenario, Scenario):
        changes = overridden(scenario._document, **overrides)
        return scenario.replace(changes) if changes else scenario
    if str(scenario) not in bundled():
        refuse_network(Path(scenario))
    path = _find(scenario)
    with recording() as hashes, collecting() as heard:
        document = {"name": path.stem} | _parse(read_text(path, guess=True), str(scenario))
    origin = Origin(str(scenario), path.absolute().parent, tuple(hashes.items()), tuple(heard))
    return build(document | overridden(document, **overrides), origin)


def _find(scenario: str | Path) -> Path:
    path, known = Path(scenario), bundled()
    if path.exists() and not path.is_dir():
        return path
    if str(scenario) in known:
        return known[str(scenario)]
    nearby = [str(other) for other in path.parent.glob("*.toml")]
    raise InputError(
        f"{scenario}: there is no such scenario file, and no bundled scenario of that name. "
        + suggest(str(scenario), [*nearby, *known])
    )


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        document = None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name}: this is not valid TOML: {error}.{_hint(text, str(error))}"
        ) from None
    if document is None or _depth(document) > MAX_NESTING:
        raise InputError(f"{name}: it nests deeper than the limit of {MAX_NESTING}. Flatten it.")
    return document


def _hint(text: str, error: str) -> str:
    found = re.search(r"line (\d+)", error)
    if not found:
        return " Look for a bracket or a quote that is not closed."
    line = text.split("\n")[int(found[1]) - 1].strip(" \t")
    mend = "Put text in double quotes, and keep a { table } on one line."
    if "\\" in line:
        mend = "Write a path with forward slashes, or in 'single quotes'."
    elif re.search("[\u00a0\u202f\u200b]", line):
        mend = "It has a no-break space, as text from a web page may. Type its spaces again."
    elif re.search("[“”‘’„]", line):
        mend = 'Replace the curly quotes with straight ones: ".'
    elif re.search(r"=\s*\d+,\d", line):
        mend = "Write decimals with a point."
    return f" The line is: {line[:100]}\n{mend}"


def _depth(document: dict[str, Any]) -> int:
    level: list[Any] = [document]
    depth = 0
    while level:
        inside = (node.values() if isinstance(node, dict) else node for node in level)
        level = [item for items in inside for item in items if isinstance(item, dict | list)]
        depth += 1
    return depth
