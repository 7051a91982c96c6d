"""The measurements behind the tables of docs/accuracy.md."""
