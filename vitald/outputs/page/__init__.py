"""The live page, `/healthz` and `/metrics`. aiohttp is imported only when the page starts."""

from vitald.outputs.page.board import ShownSensor
from vitald.outputs.page.output import LivePage
from vitald.outputs.page.settings import PageSettings

__all__ = ["LivePage", "PageSettings", "ShownSensor"]
