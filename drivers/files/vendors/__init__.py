"""What the radar makers' own tools save."""
