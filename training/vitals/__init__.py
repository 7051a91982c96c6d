"""Trains the vitals' model: scenes, their features and truth, and the fit."""
