import os
import subprocess
import sys

import pytest

from vitald import cli
from vitald.cli import COMMANDS

WATCH_IMPORTS = """
import os, sys

def tell(event, arguments):
    if event == "import" and arguments[0] in ("numpy", "numba"):
        print("importing", arguments[0], os.environ.get("OPENBLAS_NUM_THREADS"), file=sys.stderr)

sys.addaudithook(tell)
import vitald.__main__
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_help_needs_no_numba_and_numpy_finds_its_threads_limited(command):
    environment = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    arguments = [sys.executable, "-c", WATCH_IMPORTS, command, "--help"]
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(f"usage: vitald {command}")
    assert set(done.stderr.splitlines()) <= {"importing numpy 1"}


@pytest.mark.parametrize("is_owner", [True, False])
def test_only_its_owner_uses_the_services_kernels(monkeypatch, tmp_path, is_owner):
    monkeypatch.setattr(cli, "SERVICE_CACHE", tmp_path)
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + (not is_owner))
    monkeypatch.setattr(os, "environ", {})
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    assert os.environ.get("NUMBA_CACHE_DIR") == (str(tmp_path) if is_owner else None)
