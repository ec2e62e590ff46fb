"""Value distributions, with their virtual values and ironing."""
