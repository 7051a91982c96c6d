"""Asleep or awake, judged each half minute from one person's past readings."""
