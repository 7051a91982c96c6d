"""Breathers told apart by a phase sweep, and the vitals of one while the shifter is parked."""
