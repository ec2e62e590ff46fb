"""The Parquet files of a run: one row for each market, mechanism and, in some, strategy or firm."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...mechanisms.errors import InputError
from ..agents.players import Memories
from ..engines.ledger import Columns

_BLOCK_CELLS = 2**17


@dataclass(frozen=True)
class Part:
    """Markets `start` up to `stop`: a Parquet file for each table, and what the learners know."""

    start: int
    stop: int
    files: dict[str, bytes]
    memories: dict[str, Memories]  # by mechanism
    seconds: float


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
        held.append(_read(path, names, (markets, *shape)))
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


def _read(path: Path, names: Sequence[str], shape: tuple[int, ...]) -> Columns:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(columns=list(names), use_threads=False)
        return {name: table[name].to_numpy().reshape(shape) for name in names}
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path}: this part is damaged ({str(error).splitlines()[0]}). Delete it from "
            "markets/, with the parts after it, and run the same command again to redo them."
        ) from None
