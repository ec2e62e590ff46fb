"""What we declare of our dependencies is what CI tries."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]


def test_the_lowest_constraints_are_the_declared_floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    lines = (ROOT / "constraints-lowest.txt").read_text().lower().splitlines()
    pinned = dict(line.split("==") for line in lines if not line.startswith("#"))
    for line in project["dependencies"] + extras["cluster"] + extras["gis"] + extras["learn"]:
        if (wanted := Requirement(line)).marker is None:  # else a ceiling for one platform
            (floor,) = (each for each in wanted.specifier if each.operator == ">=")
            assert Version(pinned[wanted.name]) == Version(floor.version), line
