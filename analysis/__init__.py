"""Questions put to a market or a stored run. Nothing here starts a run."""
