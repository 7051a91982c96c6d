"""Stepped-frequency MIMO radars: people found in three dimensions, also behind a wall."""
