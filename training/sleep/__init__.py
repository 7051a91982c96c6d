"""Trains the model that tells sleep from wake."""
