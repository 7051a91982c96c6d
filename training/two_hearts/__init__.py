"""The judge of two hearts on one channel."""
