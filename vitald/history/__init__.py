"""Minutes, stays and nights with their dates, and the SQLite file that keeps them."""
