"""What the drivers share whose serial device streams without a clock that can be trusted."""
