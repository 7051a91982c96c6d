"""The `history:` section of the configuration."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field

from drivers.base import Settings


def _default_path() -> Path:
    home = os.path.expanduser("~")  # noqa: PTH111 (Path's may raise)
    return Path(os.environ.get("XDG_STATE_HOME") or f"{home}/.local/state", "vitald", "history.db")


class HistorySettings(Settings):
    path: Path = Field(default_factory=_default_path)
    max_age_days: Annotated[float, Field(gt=0, le=36500)] = 90
    """Older minutes and stays are deleted."""
