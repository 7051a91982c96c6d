"""Two hearts in one CW echo: features at each rate, and a tracker that weighs them."""
