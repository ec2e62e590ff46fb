"""Rows of cells from a Parquet file."""

from typing import Any

from ... import limits
from .delimited import Row
from .fields import as_text
from .packed import File, reading_as


def read_parquet(file: File) -> Any:
    """The file as a `pyarrow.Table`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with reading_as(file.name, "Parquet", pa.ArrowException, OSError, ValueError):
        source = pq.ParquetFile(pa.BufferReader(file.data), page_checksum_verification=True)
        about = source.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        # A run of equal cells is stored in a few bytes, however long it is.
        limits.check_unpacked(file.name, max(size, about.num_rows * about.num_columns))
        table = source.read(use_threads=False)
        table.validate(full=True)
    return table


def count_rows(file: File) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with reading_as(file.name, "Parquet", pa.ArrowException, OSError, ValueError):
        return int(pq.read_metadata(pa.BufferReader(file.data)).num_rows)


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
