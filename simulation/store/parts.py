"""The Parquet files of a run: one row for each market, mechanism and, in some, strategy or firm."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...mechanisms.errors import InputError
from ..agents.players import Memories
from ..engines.ledger import Columns
from .folders import MEND

if TYPE_CHECKING:
    from pandas import DataFrame

_BLOCK_CELLS = 2**17


@dataclass
class Part:
    """What a worker makes of markets `start` up to `stop`.

    Attributes:
        files: A Parquet file for each table.
        memories: For each mechanism, what its learners know.
        first: Market 0 in full, if it is among them.
        faults: For each plug-in, by kind, what was wrong with its outcomes.
    """

    start: int
    stop: int
    files: dict[str, bytes] = field(default_factory=dict)
    memories: dict[str, Memories] = field(default_factory=dict)
    first: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, dict[str, str]] = field(default_factory=dict)
    seconds: float = 0.0


def encode(start: int, columns: Columns, axes: Mapping[str, Sequence[str]]) -> bytes:
    """A file from columns shaped (markets, *axes), the first market being number `start`."""
    shape = next(iter(columns.values())).shape
    market, *codes = np.indices(shape, dtype=np.int32).reshape(len(shape), -1)
    table = {"market": market.astype(np.int64) + start}
    for (axis, labels), code in zip(axes.items(), codes, strict=True):
        table[axis] = pa.DictionaryArray.from_arrays(code, pa.array(labels, pa.string()))
    table |= {name: column.ravel() for name, column in columns.items()}
    repeating = [*axes, *(name for name, column in columns.items() if column.dtype.kind == "i")]
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(table),
        sink,
        use_dictionary=repeating,
        column_encoding={"market": "DELTA_BINARY_PACKED"},
        compression="none",  # random doubles do not compress
        write_statistics=["market"],
        write_page_checksum=True,
        store_schema=False,  # so that labels read back as plain text
    )
    return bytes(sink.getvalue())


def agrees(data: bytes, path: Path) -> bool:
    """Whether the rows of a file just made begin the stored one, but for rounding."""
    fresh = pq.read_table(pa.BufferReader(data))
    names = [name for name in columns_of(path) if name not in ("market", "mechanism")]
    stored = read_part(path, names, (-1,))
    for name in set(names) & set(fresh.column_names):
        now, before = fresh[name].to_numpy(), stored[name][: len(fresh)]
        if not np.allclose(now, before, rtol=1e-6, atol=1e-6 * np.abs(before).mean()):
            return False
    return True


def columns_of(path: Path) -> list[str]:
    with _reading(path):
        return list(pq.read_schema(path).names)


def read_blocks(
    parts: Mapping[Path, int], names: Sequence[str], shape: tuple[int, ...]
) -> Iterator[Columns]:
    """Columns shaped (markets, *shape), from files that hold so many markets each.

    Blocks have a fixed length, so that sums over them do not depend on where the files were cut.
    """
    length = max(_BLOCK_CELLS // int(np.prod(shape)), 1)
    held: list[Columns] = []
    count = 0
    for path, markets in parts.items():
        held.append(read_part(path, names, (markets, *shape)))
        count += markets
        if count >= length:
            whole = _joined(held)
            for at in range(0, count - length + 1, length):
                yield {name: column[at : at + length] for name, column in whole.items()}
            held = [
                {name: column[count - count % length :].copy() for name, column in whole.items()}
            ]
            count %= length
    if count:
        yield _joined(held)


def _joined(pieces: list[Columns]) -> Columns:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def read_part(path: Path, names: Sequence[str], shape: tuple[int, ...]) -> Columns:
    with _reading(path):
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = _read(file, names)
        return {name: table[name].to_numpy().reshape(shape) for name in names}


def read_markets(path: Path, names: Sequence[str]) -> "DataFrame":
    """Those of the `names` that this part has, or that can be worked out."""
    with _reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        known = *file.schema_arrow.names, "net_welfare"
        return _read(file, [name for name in names if name in known]).to_pandas()


def _read(file: pq.ParquetFile, names: Sequence[str]) -> pa.Table:
    """Older files lack net welfare. `StoredRun.columns` says whether it can be worked out."""
    stored = file.schema_arrow.names
    if "net_welfare" not in names or "net_welfare" in stored:
        return file.read(columns=list(names), use_threads=False)
    table = file.read(use_threads=False)
    net = table["welfare"].to_numpy() - (table["cost"].to_numpy() if "cost" in stored else 0)
    return table.append_column("net_welfare", pa.array(net)).select(list(names))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path}: this part is damaged ({str(error).splitlines()[0]}). {MEND}"
        ) from None
