"""Stays and minutes with their dates, and the SQLite file that keeps them."""
