"""CW samples in rows: from lines to cells, to columns, to evenly spaced samples."""
