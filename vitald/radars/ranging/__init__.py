"""The front end of radars that measure range: FMCW (`adc`) and pulsed (`profiles`)."""
