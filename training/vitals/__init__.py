"""The judge of the vitals: scenes, their features and truth, and the fit."""
