import io
import logging

from vitald.commands.common.kernels import kernel_notices
from vitald.dsp import kernel_cache


def test_what_the_cache_says_reaches_the_user_only_while_a_monitor_is_built(monkeypatch):
    monkeypatch.setattr(kernel_cache.log, "disabled", False)
    stream = io.StringIO()
    with kernel_notices(stream):
        kernel_cache.log.info("compiled 10 of 47 kernels")
    kernel_cache.log.log(logging.ERROR, "later")
    assert stream.getvalue() == "vitald: compiled 10 of 47 kernels\n"
