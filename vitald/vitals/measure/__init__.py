"""Measuring: candidate breaths, beats and movement, each with features. Nothing is decided here.

The model is trained on these features, so any change here needs `python -m training.vitals`.
"""
