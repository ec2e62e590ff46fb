"""The keys of a scenario file, and the messages for getting one wrong."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, ValidationError

from ..mechanisms.errors import InputError, suggest
from ..mechanisms.network import as_id
from ..mechanisms.options import (
    Count,
    NonNegative,
    Number,
    Positive,
    Share,
    Whole,
    brief,
    complaint,
)
from ..mechanisms.service import Kind

Model = TypeVar("Model", bound=BaseModel)
Table = dict[str, Any]
MOST_MARKETS = 10**11
VISITS = "arrival", "patience"  # keys of [timing] that a listed firm may have too
_LONGEST_CURRENCY = 24
_TABLES = "network", "projects", "firms", "timing", "sweep"


def _id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        raise ValueError("it should be text or a number")
    if not (text := as_id(value)).strip():
        raise ValueError("it should not be blank")
    return text


def _currency(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError('it should be text, such as "€" or "EUR"')
    if not 0 < len(text := " ".join(value.split())) <= _LONGEST_CURRENCY or not text.isprintable():
        raise ValueError(f"it should be 1 to {_LONGEST_CURRENCY} characters that can be printed")
    return text


Id = Annotated[str, BeforeValidator(_id)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class ScenarioKeys(Section):
    name: Id
    currency: Annotated[str, BeforeValidator(_currency)] | None = None
    seed: Whole = 1
    markets: Annotated[Count, Field(le=MOST_MARKETS)] = 1000
    mechanisms: Annotated[list[Any], Field(min_length=1)] = ["myerson"]
    network: Table
    projects: Table | None = None
    firms: Table = {}
    timing: Table | None = None
    sweep: Table | None = None


class ProjectsKeys(Section):
    """With `file`, the section also takes the keys that say how to read a table."""

    file: Any = None
    listed: list[Any] | None = Field(None, alias="list")
    rate: NonNegative = 1.0
    budget: NonNegative | None = None


class FirmsKeys(Section):
    """With `file`, the section also takes the keys that say how to read a table."""

    kind: Kind = "sites"
    prior: Any = None
    strategy: Any = "truthful"
    listed: list[Any] | None = Field(None, alias="list")
    file: Any = None
    trips: Any = None
    correlation: Share = 0.0


class FirmKeys(Section):
    id: Id | None = None
    at: Any
    trips: Positive | None = None
    prior: Any = None
    strategy: Any = None
    arrival: Any = None
    patience: Any = None


class SellerKeys(Section):
    belief: Any = None
    samples: Whole | None = None
    learn: StrictBool = False
    welfare: Share | None = None
    profit: Number | None = None


class TimingKeys(Section):
    period: Positive | None = None
    deadline: NonNegative | None = None
    delay: Any = None
    arrival: Any = None
    patience: Any = None


class SweepKeys(Section):
    grid: Table | None = None
    settings: list[Table] | None = None
    replications: Count = 1


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def where_it_belongs(key: str, section: str) -> str:
    """The mend for a key of another table. In TOML, a line belongs to the last heading above it."""
    homes = {
        "": [name for name in keys_of(ScenarioKeys) if name not in _TABLES],
        "network": ["root", "roots", "edges", "generator", "cost", "existing", "congestion"],
        "projects": ["budget"],
        "firms": [name for name in keys_of(FirmsKeys) if name not in ("file", "list")],
        "timing": keys_of(TimingKeys),
        "sweep": keys_of(SweepKeys),
    }
    if key == "seller" and section in ("", *_TABLES):
        return 'It belongs in a mechanism\'s table: { name = "myerson", seller = { … } }.'
    for home, keys in homes.items():
        if key in keys and section != home and section in homes:
            place = f"under [{home}]" if home else "at the top, above the first [table]"
            return f"It belongs {place}."
    return ""


def validate(model: type[Model], data: Any, section: str = "", also: tuple[str, ...] = ()) -> Model:
    """Check `data`, the table at the key `section`, in which `also` are known keys as well."""
    prefix = f"{section}." if section else ""
    if not isinstance(data, Mapping):
        raise InputError(f"{section or 'it'} is {brief(data)}, but it should be a table.")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key, *inner = first["loc"]
    if first["type"] == "extra_forbidden":
        mend = where_it_belongs(str(key), section) or suggest(str(key), [*keys_of(model), *also])
        raise InputError(f"unknown key '{prefix}{key}' (set to {brief(first['input'])}). {mend}")
    if first["type"] == "missing" and not inner:
        raise InputError(f"the key '{prefix}{key}' is missing. Add it.")
    where = f"item {inner[0] + 1} of " if inner and isinstance(inner[0], int) else ""
    reason = "it needs more items" if first["type"] == "missing" else complaint(first)
    raise InputError(f"{where}{prefix}{key} has {brief(first['input'])}, but {reason}.")


def one_of(section: str, table: Mapping[str, Any], keys: tuple[str, ...]) -> str | None:
    """Which of some rival keys the table has."""
    given = [key for key in keys if table.get(key) is not None]
    if len(given) > 1:
        raise InputError(f"{section} has both {given[0]!r} and {given[1]!r}. Keep one.")
    return given[0] if given else None
