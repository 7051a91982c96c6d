import os
import subprocess
import sys

import pytest

LOAD_A_KERNEL = """
import sys
from vitald.commands.common.kernels import kernel_notices
with kernel_notices(sys.stderr):
    import vitald.dsp.running
"""


@pytest.mark.slow
def test_only_a_start_that_compiles_says_so(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", LOAD_A_KERNEL]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr
        for _ in range(2)
    )
    assert first.startswith("vitald: compiling the signal kernels")
    assert (first.count("\n"), second) == (1, "")
