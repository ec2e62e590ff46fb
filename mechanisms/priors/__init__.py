"""Value distributions, with their virtual values and ironing."""

from .base import Prior
from .families import as_prior, distribution, prior, same_prior
from .from_scipy import table_of

__all__ = ["Prior", "as_prior", "distribution", "prior", "same_prior", "table_of"]
