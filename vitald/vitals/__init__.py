"""Physiology: rates, presence and status from an echo, whatever the radar.

Data goes one way: `measure` finds candidates, `judge` gives them probabilities, and `status` says
what is published. `watcher` joins the three for one echo. `papers` holds the papers' estimators.
"""
