"""Settings that several CW drivers have in common."""

from typing import Annotated, TypeAlias

from pydantic import Field

CarrierHz: TypeAlias = Annotated[float, Field(ge=1e8, le=1e12)]

K_BAND_HZ = 24.125e9
"""The carrier of the K-LC1, K-LC6 and CDM324."""
