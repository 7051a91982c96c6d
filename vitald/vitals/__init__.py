"""Physiology: evidence of a person, and their rates, from an echo, whatever the radar.

Data goes one way: `measure` finds candidates, `model` gives them probabilities, and `rates` says
which are sure enough. `estimator` joins the three for one echo. `papers` has the papers' own.
"""
