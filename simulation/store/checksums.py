"""A run's SHA256SUMS: a line for each file as it is written, in the form that `sha256sum` reads."""

import hashlib
import re
from pathlib import Path

SUMS = "SHA256SUMS"
_LINE = re.compile(rb"^([0-9a-f]{64})  ([\w./-]+\.(?:parquet|json))$", re.MULTILINE)


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def read_checksums(folder: Path) -> dict[str, str]:
    """By each file's name. A file's last line counts, and a torn line does not."""
    try:
        text = (folder / SUMS).read_bytes()
    except OSError:
        return {}
    return {name.decode(): digest.decode() for digest, name in _LINE.findall(text)}


def add_checksums(folder: Path, sums: dict[str, str]) -> None:
    """Call it once the files are written, so that a crash leaves no line without its file."""
    lines = "".join(f"{digest}  {name}\n" for name, digest in sums.items())
    with (folder / SUMS).open("a+b") as file:
        file.seek(max(file.tell() - 1, 0))
        torn = file.read() not in (b"", b"\n")
        file.write(b"\n" * torn + lines.encode())
