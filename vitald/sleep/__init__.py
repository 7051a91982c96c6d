"""Asleep or awake, judged each half minute from one person's past readings."""

from vitald.sleep.tracker import SleepTracker

__all__ = ["SleepTracker"]
