"""The `history:` section of the configuration."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field

from drivers.base import Settings


def state_folder() -> Path:
    home = os.path.expanduser("~")  # noqa: PTH111 (Path's may raise)
    users = Path(os.environ.get("XDG_STATE_HOME") or f"{home}/.local/state", "vitald")
    return Path(os.environ.get("STATE_DIRECTORY") or users)


class HistorySettings(Settings):
    path: Path = Field(default_factory=lambda: state_folder() / "history.db")
    max_age_days: Annotated[float, Field(gt=0, le=36500)] | None = None
    """What is older is deleted. By default nothing is."""
    replays: bool = True
    """Whether files and simulations are kept too."""

    def keeps(self, origin: str) -> bool:
        return self.replays or origin == "radar"
