import pytest

from tests.emulators.lockstep import Lockstep


@pytest.fixture
def lockstep(monkeypatch):
    return Lockstep(monkeypatch)
