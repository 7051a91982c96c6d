"""One module or folder for each device."""
