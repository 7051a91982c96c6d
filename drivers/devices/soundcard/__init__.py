"""A radar on an audio input, such as the RFbeam ST100."""

from drivers.devices.soundcard.driver import SoundcardDriver, SoundcardSettings, audio_inputs

__all__ = ["SoundcardDriver", "SoundcardSettings", "audio_inputs"]
