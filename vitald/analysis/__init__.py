"""Recordings analysed and scored: what the `analyze` and `evaluate` commands and Python share."""
