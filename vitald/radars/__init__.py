"""One folder for each kind of radar, holding all of it. `table` picks the one for a sensor."""
