"""Readings and scores of recordings, as text and figures."""
