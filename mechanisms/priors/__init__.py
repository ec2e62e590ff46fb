"""Value distributions, with their virtual values and ironing."""

from .base import Prior
from .families import as_prior, distribution, prior

__all__ = ["Prior", "as_prior", "distribution", "prior"]
