"""What readings add up to, from readings alone."""
