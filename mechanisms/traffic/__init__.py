"""Traffic: the time that trips take on a network, and what each plan of projects saves them."""
