"""The chain for each kind of radar: its front end, joined to the vitals that suit it."""

from drivers.radar import Radar
from vitald.options import Options
from vitald.radars.base import Chain
from vitald.radars.echo_chain import EchoChain
from vitald.radars.module_chain import ModuleChain


def make_chain(radar: Radar, options: Options) -> Chain:
    if radar.phase_only:
        return ModuleChain(radar, options, lambda: _chain_of_kind(radar, options))
    return _chain_of_kind(radar, options)


def _chain_of_kind(radar: Radar, options: Options) -> Chain:
    # Imported here so that a daemon loads the kernels of its own radars only.
    if radar.kind == "sweeps":
        from vitald.radars.imaging.front_end import ImagingFrontEnd

        return EchoChain(ImagingFrontEnd(radar, options), options)
    if radar.kind != "iq":
        from vitald.radars.ranging.front_end import RangingFrontEnd

        return EchoChain(RangingFrontEnd(radar, options), options)
    if radar.phase_shifter:
        from vitald.radars.phase_sweep.chain import PhaseSweepChain

        return PhaseSweepChain(radar, options)
    if options.most_people(radar) > 1:
        from vitald.radars.two_hearts.chain import SharedChannelChain

        return SharedChannelChain(radar)
    from vitald.radars.cw.front_end import CwFrontEnd

    return EchoChain(CwFrontEnd(radar), options)
