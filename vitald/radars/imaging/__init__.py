"""Stepped-frequency MIMO radars: people found in three dimensions, also behind a wall."""

from vitald.radars.imaging.front_end import ImagingFrontEnd

__all__ = ["ImagingFrontEnd"]
