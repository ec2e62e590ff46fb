"""Running the commands, in this process or in one of their own."""

import json
import subprocess
import sys
import textwrap
from dataclasses import dataclass

from typer.testing import CliRunner

from tollway.cli import app

COMMAND = [sys.executable, "-m", "tollway"]
TRIANGLE = """
    name = "Triangle"
    markets = 200
    mechanisms = ["myerson", "toll-iid"]

    [network]
    edges = [["depot", "a"], ["a", "b"], ["b", "depot"], ["b", "c"]]
    root = "depot"

    [firms]
    prior = { family = "uniform", low = 0, high = 1 }
"""


@dataclass
class Answer:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def call(*words):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    return Answer(result.exit_code, result.stdout, result.stderr)


def call_apart(*words, **keys):
    done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, **keys)
    return Answer(done.returncode, done.stdout, done.stderr)


def write(path, text):
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
