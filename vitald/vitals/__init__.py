"""Physiology: rates, presence and status from an echo, whatever the radar.

`watcher` joins the modules here into the vitals of one person. `papers` holds the papers'
estimators. Telling people apart is the job of `vitald.radars`.
"""
