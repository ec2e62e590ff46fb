"""The market, priors, exact optimisers, payments and mechanisms. No files, no printing."""
