"""Tell a file that is now read otherwise from a scenario that was changed."""

import json
import math
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from .records import to_json

Record = Mapping[str, Any]


def has_same_files(stored: Record, header: Record) -> bool:
    """Whether a run's files of data, and the keys that read them, are those of its manifest."""
    then, now = (
        {name: sha for name, sha in each["inputs"].items() if name != PurePath(each["source"]).name}
        for each in (stored, header)
    )
    sections = "network", "firms", "projects"
    keys = json.loads(to_json(header["scenario"]))
    if any(stored["scenario"].get(key) != keys.get(key) for key in sections):
        return False
    # Releases that did not say what they read also opened fewer of the files beside a network.
    return bool(then) and (then == now if "read" in stored else then.items() <= now.items())


def read_otherwise(stored: Record, header: Record, then: Record, now: Record) -> str:
    """Why the market `now` is not the one stored `then`, though the files are the same."""
    before, after = _totals(then), _totals(now)
    if {*then["trips"], *now["trips"]} == {1}:  # they only count the firms
        del after["trips"]
    moved = [
        f"{key} from {before[key]} to {after[key]}" for key in after if before[key] != after[key]
    ]
    moved += ["the priors"] * (then["priors"] != now["priors"])
    return " ".join(
        [
            "its files and their keys are unchanged, but they are now read otherwise than by "
            f"tollway {stored['versions']['tollway']}, which stored it",
            f"(which changes {'; '.join(moved) or 'some rows, but no total'}).",
            *header["read"],
            "Markets from two readings cannot be mixed.",
        ]
    )


def _totals(market: Record) -> dict[str, str]:
    return {
        **{key: f"{len(market[key]):,}" for key in ("sites", "roads", "firms")},
        **{key: f"{math.fsum(market.get(key, ())):,.9g}" for key in ("costs", "trips")},
    }
