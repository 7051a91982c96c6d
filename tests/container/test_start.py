"""The image's entry point, with stand-ins for `vitald` and `mountpoint`."""

import os
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "container/start.sh"


@pytest.mark.parametrize("has_volume", [True, False])
def test_each_volume_or_else_container_gets_an_identity_that_lasts(tmp_path, has_volume):
    (tmp_path / "bin").mkdir()
    for program, status in (("vitald", 0), ("mountpoint", int(not has_volume))):
        (tmp_path / "bin" / program).write_text(f"#!/bin/sh\nexit {status}\n")
        (tmp_path / "bin" / program).chmod(0o700)
    identities = set()
    for home in "aab":
        (state := tmp_path / home / "vitald").mkdir(parents=True, exist_ok=True)
        variables = {"PATH": f"{tmp_path}/bin:{os.defpath}", "XDG_STATE_HOME": str(state.parent)}
        subprocess.run(["/bin/sh", SCRIPT], env=variables, check=True)
        identities |= {file.read_text() for file in state.iterdir()}
        assert [*state.iterdir()] == [state / ("machine-id" if has_volume else "container-id")]
    assert len(identities) == 2
