"""Files that hold plain arrays, and what those arrays mean."""
