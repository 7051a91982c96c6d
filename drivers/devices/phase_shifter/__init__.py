"""A voltage-controlled phase shifter on a Keysight E36312A supply, added to any CW driver."""
