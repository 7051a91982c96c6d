"""Trains the network that tells two hearts apart on one channel."""
