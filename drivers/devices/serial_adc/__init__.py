"""An analog Doppler module behind a microcontroller."""
