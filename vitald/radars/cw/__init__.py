"""Continuous-wave radar, with one channel or with I and Q."""
