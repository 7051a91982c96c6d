"""The Infineon BGT60TR13C, with one driver for each of the three links that reach it."""
