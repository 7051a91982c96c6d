"""The `record:` mapping of a sensor."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from drivers.base import Settings


class RecordSettings(Settings):
    """The limits apply to that sensor's recordings alone."""

    directory: Path
    max_size_mb: Annotated[float, Field(gt=0, le=1e9)] | None = 1000
    """Beyond this, the oldest parts are deleted."""
    max_age_days: Annotated[float, Field(gt=0, le=36500)] | None = None
    """Parts that ended longer ago are deleted."""
