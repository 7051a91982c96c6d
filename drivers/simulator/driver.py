"""The simulator as a sensor."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from drivers.base import Block, Driver, DriverSettings, EndOfStream
from drivers.links.pacing import Pacer
from drivers.radar import Radar
from drivers.simulator.presets import PRESETS, RADARS
from drivers.simulator.scene import Scene
from drivers.simulator.simulation import Simulation


class SimulatorSettings(DriverSettings):
    type: Literal["simulator"] = "simulator"
    scene: Literal[*PRESETS] = "sitting"  # type: ignore[valid-type]
    room: Scene | None = None
    """A scene of your own, in place of the named one."""
    radar: Literal[*RADARS] | None = None  # type: ignore[valid-type]
    """In place of the scene's usual radar."""
    rate_hz: PositiveFloat | None = None
    carrier_hz: PositiveFloat | None = None
    seed: NonNegativeInt | None = None
    speed: NonNegativeFloat = 1
    """Times real time; 0 is as fast as the samples are taken."""
    head_start_s: NonNegativeFloat = 0
    """Signal to deliver at once, so that the first rates need no waiting."""
    duration_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.expected_radar()
        return self

    def expected_radar(self) -> Radar:
        radar = RADARS[self.radar or PRESETS[self.scene].radar]
        if self.carrier_hz and radar.kind in ("adc", "sweeps"):
            raise ValueError("carrier_hz can be set for CW and pulsed radars only")
        return replace(
            radar,
            rate_hz=self.rate_hz or radar.rate_hz,
            carrier_hz=self.carrier_hz or radar.carrier_hz,
        )

    def make_simulation(self) -> Simulation:
        scene = self.room or PRESETS[self.scene].scene
        if self.seed is not None:
            scene = scene.model_copy(update={"seed": self.seed})
        return Simulation(scene, self.expected_radar())


class SimulatorDriver(Driver[SimulatorSettings]):
    settings_type = SimulatorSettings

    @property
    def real_time(self) -> bool:
        return self.settings.speed == 1 and not self.settings.head_start_s

    def _open(self) -> Radar:
        self._simulation = self.settings.make_simulation()
        radar = self._simulation.radar
        self._pacer = Pacer(
            radar.rate_hz, self.settings.speed, self.stop, self.settings.head_start_s
        )
        self._phase_deg: float | None = None
        return radar

    def read(self) -> Block | None:
        simulation = self._simulation
        count = self._pacer.block_size(simulation.position)
        if self.settings.duration_s is not None:
            total = round(self.settings.duration_s * simulation.radar.rate_hz)
            count = min(count, total - simulation.position)
            if count <= 0:
                raise EndOfStream
        if not self._pacer.wait_for(simulation.position + count):
            return None
        return replace(self._block(simulation.read(count)), phase_deg=self._phase_deg)

    def idle_s(self) -> float:
        return self._pacer.idle_s()

    def request_phase(self, phase_deg: float) -> None:
        self._simulation.phase_deg = self._phase_deg = phase_deg
