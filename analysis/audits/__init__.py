"""Black-box audits of a mechanism's incentives."""
