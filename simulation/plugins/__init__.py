"""Users' mechanisms and strategies: loading them, sending them to workers, checking them."""
