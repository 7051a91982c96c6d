"""Two hearts in one CW echo: clues at each rate, a judge of them, and a tracker."""
