"""One module or folder per command, each with `add_arguments(parser)` and `run(args) -> int`.

`common` and `reports` are no commands: they hold what several share.

A command imports numba (anything that reaches `vitald.monitor`) only inside `run`, and only once
its input has been checked, so that help and errors come at once.
"""
