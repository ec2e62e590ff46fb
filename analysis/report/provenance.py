"""How to repeat what a page reports."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...mechanisms.errors import command_line
from .page import Block, Code, Heading, PageTable

_LONGEST = 20_000  # characters of a scenario; one may list a hundred thousand firms
_SAVED = "scenario.toml"


def command(manifest: Mapping[str, Any], verb: str, flags: Sequence[object]) -> Code:
    plugins = [word for file in manifest.get("plugin_files") or () for word in ("--plugin", file)]
    source = _SAVED if _built_in_code(manifest) else manifest["source"]
    return Code(command_line("tollway", verb, source, *flags, *plugins))


def mechanism_flags(manifest: Mapping[str, Any]) -> list[str]:
    entries = manifest["identity"]["mechanisms"]
    return [word for entry in entries for word in ("--mechanism", entry["label"])]


def how_to_repeat(manifest: Mapping[str, Any], flags: Sequence[object]) -> list[Block]:
    scenario = as_toml(manifest["scenario"])
    if len(scenario) > _LONGEST:
        scenario = scenario[:_LONGEST] + "\n… (cut short here: manifest.json has all of it)"
    swept = any("seed" in setting for setting in manifest.get("settings", ()))
    seed = () if swept else ("--seed", manifest["scenario"]["seed"])
    blocks: list[Block] = [
        command(manifest, manifest["kind"], [*seed, *flags]),
        _advice(manifest),
        Heading("The resolved scenario"),
        Code(scenario),
    ]
    if read := manifest.get("read"):
        blocks += [Heading("What was read"), *read]
    hashes = {**manifest["inputs"], **manifest.get("identity", {}).get("plugins", {})}
    if hashes:
        blocks += [Heading("Inputs"), PageTable(["input", "SHA-256"], list(hashes.items()), left=2)]
    blocks += [Heading("Versions"), _versions(manifest["versions"])]
    later = manifest.get("continued_with", [])
    return blocks + [f"Continued with {_versions(each)}" for each in later]


def _built_in_code(manifest: Mapping[str, Any]) -> bool:
    return manifest["source"] == "scenario" and "scenario" not in manifest["inputs"]


def _advice(manifest: Mapping[str, Any]) -> str:
    if isinstance(manifest["scenario"]["network"].get("graph"), str):
        return (
            "This scenario was built in Python on a graph, so the script that built it repeats it. "
            f"For the command, save the scenario below as {_SAVED}, with a file for the graph."
        )
    if _built_in_code(manifest):
        return f"This scenario was built in Python. First save the one below as {_SAVED}."
    return (
        "If Python or a sweep changed the scenario after it was read, or its file has changed "
        "since, save the one below beside that file and name it instead."
    )


def _versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items()) + "."


def as_toml(document: Mapping[str, Any]) -> str:
    """A scenario file with these keys."""
    sections = {key: value for key, value in document.items() if isinstance(value, dict)}
    lines = _pairs({key: value for key, value in document.items() if key not in sections})
    for name, section in sections.items():
        lines += ["", f"[{name}]", *_pairs(section)]
    return "\n".join(lines)


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
