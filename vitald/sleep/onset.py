"""Whether a first sleep is more than sitting still.

The model has seen only people who lay down to sleep. A radar misses most fidgets, so to the model
someone at a desk looks the same. These rules are set, not trained: no public nights hold sitters.
"""

import math
from collections import deque
from statistics import fmean, median

from vitald.sleep.features import EPOCH_S, Epoch

_CALM_EPOCHS = 600 // EPOCH_S
# A sleeper's breathing rate changes by less than this share from epoch to epoch.
_EVEN_BREATHING = 0.04
# And the median of these epochs' pulses falls by this share of its highest.
_PULSE_EPOCHS, _FALL = 240 // EPOCH_S, 0.05
# Anyone's pulse falls for this long after a walk.
_RECOVERY_EPOCHS = 180 // EPOCH_S
# Some sleepers twitch, breathe unevenly or hide their pulse all night, so this much more seeming
# sleep than wake will do instead. Against a pulse that shows and does not fall it takes the second.
_LONG_EPOCHS, _LONGEST_EPOCHS = 4800 // EPOCH_S, 8400 // EPOCH_S


class Onset:
    def __init__(self) -> None:
        self._epochs = self._net_epochs_asleep = 0
        self._breathing: float | None = None
        self._breathing_changes: deque[float] = deque(maxlen=_CALM_EPOCHS)
        self._pulses: deque[float] = deque(maxlen=_PULSE_EPOCHS)
        self._highest_pulse = 0.0
        self.is_possible = True

    def step(self, epoch: Epoch, seems_asleep: bool) -> None:
        self._epochs += 1
        self._net_epochs_asleep = max(0, self._net_epochs_asleep + (1 if seems_asleep else -1))
        rates = epoch.respiration_rates
        before, self._breathing = self._breathing, median(rates) if rates else None
        if before and self._breathing:
            self._breathing_changes.append(abs(math.log(self._breathing / before)))
        if epoch.heart_rates and self._epochs > _RECOVERY_EPOCHS:
            self._pulses.append(median(epoch.heart_rates))
        if len(self._pulses) == _PULSE_EPOCHS:
            self._highest_pulse = max(self._highest_pulse, median(self._pulses))
        is_even = fmean(self._breathing_changes or [0]) < _EVEN_BREATHING
        self.is_possible = is_even or self._net_epochs_asleep > _LONG_EPOCHS

    def is_certain(self, epochs_still: float) -> bool:
        long = self._net_epochs_asleep > _LONG_EPOCHS
        if not self._highest_pulse:
            return long
        calm = long or (epochs_still >= _CALM_EPOCHS and self.is_possible)
        fallen = median(self._pulses) < (1 - _FALL) * self._highest_pulse
        return (calm and fallen) or self._net_epochs_asleep > _LONGEST_EPOCHS
