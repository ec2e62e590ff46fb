"""How large an input may be. Each limit is far above real use, and is checked before the work."""

from ..mechanisms.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_SITES = 2_000_000
MAX_ROADS = 5_000_000
MAX_FIRMS = 2_000_000
MAX_NESTING = 100


def check_limit(where: str, count: int, limit: int, things: str, mend: str) -> None:
    if count > limit:
        raise InputError(f"{where}: {count:,} {things}, but the limit is {limit:,}. {mend}")


def check_unpacked(where: str, size: int) -> None:
    mend = "Leave out the sheets, columns or area that you do not need."
    check_limit(where, size, MAX_FILE_BYTES, "bytes when unpacked", mend)
