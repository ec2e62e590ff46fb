"""Rows of cells from a Parquet file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ... import limits
from .delimited import Row
from .fields import as_text
from .packed import File, reading_as


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with reading_as(file.name, "Parquet", pa.ArrowException, OSError, ValueError):
        yield pq.ParquetFile(pa.BufferReader(file.data), page_checksum_verification=True)


def read_parquet(file: File) -> Any:
    """The file as a `pyarrow.Table`."""
    with _opened(file) as source:
        about = source.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        # A run of equal cells is stored in a few bytes, however long it is.
        limits.check_unpacked(file.name, max(size, about.num_rows * about.num_columns))
        table = source.read(use_threads=False)
        table.validate(full=True)
    return table


def count_rows(file: File) -> int:
    return outline(file)[1]


def outline(file: File) -> tuple[list[str], int]:
    """The names of its columns and the number of its rows, which it declares."""
    with _opened(file) as source:
        return source.schema_arrow.names, source.metadata.num_rows


def stream_rows(file: File, columns: list[str]) -> Iterator[tuple[str, ...]]:
    with _opened(file) as source:
        for batch in source.iter_batches(columns=columns, use_threads=False):
            yield from zip(*(map(as_text, own.to_pylist()) for own in batch.columns), strict=True)


def split_parquet(file: File) -> list[tuple[int, Row]]:
    """The names of the columns as row 0, and then each row with its number."""
    table = read_parquet(file)
    names = table.column_names
    with reading_as(file.name, "Parquet", ValueError, OverflowError):
        # pandas stores its index last, but a matrix has its sites in the first column.
        index = (table.schema.pandas_metadata or {}).get("index_columns", ())
        order = sorted(range(len(names)), key=lambda i: names[i] not in index)
        columns = [map(as_text, table[i].to_pylist()) for i in order]
    names = ["" if names[i].startswith("__index_level_") else names[i] for i in order]
    return list(enumerate([names, *map(list, zip(*columns, strict=True))]))
