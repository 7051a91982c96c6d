"""What the model is trained on. A new failure becomes a row here, and not a rule."""

from collections.abc import Callable
from typing import Any, NamedTuple

from training.vitals import flaws, hard_scenes, hearts, machines, scenes

# Long examples keep the hidden states from drifting.
LENGTHS_S = 48, 100, 240


class Kind(NamedTuple):
    draw: Callable[..., scenes.Setup] | None
    """None for the real people of `sitters`."""
    counts: tuple[int, int, int]
    """Of examples of each of the `LENGTHS_S`."""
    flaw: Callable[..., Any] | None = None
    """Spoils the samples."""
    recorded: float = 0.0
    """The share whose breaths and beats are a real person's."""
    nights: bool = False
    """Whether those beats are a sleeper's."""


KINDS = {
    "anything": Kind(scenes.draw_anything, (0, 5700, 500), recorded=0.42),
    "real": Kind(None, (7200, 0, 0)),
    "recorded": Kind(hard_scenes.draw_plain, (0, 4300, 0), recorded=1),
    "night": Kind(hard_scenes.draw_night, (0, 3000, 0), recorded=1, nights=True),
    "trunk": Kind(hard_scenes.draw_trunk, (2400, 400, 0)),
    "faint": Kind(hard_scenes.draw_faint, (0, 1300, 500)),
    "logged": Kind(hard_scenes.draw_module, (0, 1200, 300), flaws.logged),
    "faded": Kind(hard_scenes.draw_module, (0, 400, 0), flaws.faded),
    "hard": Kind(hard_scenes.draw_hard, (3800, 0, 0)),
    "eventful": Kind(hard_scenes.draw_eventful, (0, 2300, 0)),
    "textbook": Kind(hard_scenes.draw_textbook, (900, 1000, 0)),
    "couple": Kind(hard_scenes.draw_couple, (1200, 1400, 0)),
    "panting": Kind(hard_scenes.draw_panting, (600, 0, 0)),
    "swaying": Kind(hard_scenes.draw_swaying, (800, 0, 0)),
    "odd_heart": Kind(hearts.draw_odd, (1800, 1200, 0)),
    "early_beats": Kind(hearts.draw_early, (2400, 900, 0)),
    "slow_pairs": Kind(hearts.draw_slow_pairs, (2000, 600, 0)),
    "fibrillation": Kind(hearts.draw_fibrillation, (1800, 600, 0)),
    "slow_heart": Kind(hearts.draw_slow, (1200, 300, 0)),
    "seldom_sampled": Kind(hearts.draw_sparse, (1200, 500, 0)),
    "one_channel": Kind(hearts.draw_one_channel, (900, 0, 0)),
    "lookalike": Kind(hard_scenes.draw_lookalike, (3400, 1200, 200)),
    "folds": Kind(hard_scenes.draw_folds, (800, 1000, 200)),
    "drift": Kind(hard_scenes.draw_drift, (700, 0, 0)),
    "draught": Kind(machines.draw_draught, (800, 1200, 300)),
    "fans": Kind(machines.draw_fans, (1200, 1900, 0)),
    "pumps": Kind(machines.draw_pumps, (2700, 1200, 0)),
    "foot": Kind(machines.draw_foot, (0, 700, 0)),
    "knocks": Kind(machines.draw_knocks, (2000, 1100, 0), recorded=0.1),
    "printer": Kind(machines.draw_printer, (1300, 900, 0)),
    "plates": Kind(machines.draw_plate, (900, 0, 0)),
    "swivels": Kind(machines.draw_swivel, (0, 700, 0)),
    "supply": Kind(machines.draw_supply, (1000, 300, 0), flaws.switched),
}
