from vitald.commands.common.messages import telling_notes
from vitald.dsp import kernel_cache


def test_what_the_cache_says_reaches_the_user_only_during_a_command(monkeypatch, capsys):
    monkeypatch.setattr(kernel_cache.log, "disabled", False)
    with telling_notes():
        kernel_cache.log.info("compiled 10 of 47 kernels")
    kernel_cache.log.error("later")
    assert capsys.readouterr().err == "vitald: compiled 10 of 47 kernels\n"
