"""Judging: from features to probabilities, by a small recurrent network."""
