"""Which options a radar can honour. It loads no kernels, so a configuration check may call it."""

from collections.abc import Iterator

from drivers.radar import Radar
from vitald.errors import UnsuitableOptionsError
from vitald.options import Options

# Below this rate the second harmonic of a heart is not sampled.
_LEAST_TWO_HEARTS_HZ = 8.0


def check_options(options: Options, radar: Radar) -> None:
    """Raise for the first key that would have no effect, or not the one that it promises."""
    for problem in _problems(options, radar):
        raise UnsuitableOptionsError(problem)


def _problems(options: Options, radar: Radar) -> Iterator[str]:
    is_cw, most = radar.kind == "iq", options.most_people(radar)
    if is_cw and not radar.phase_only:
        if options.zone_m:
            yield "zone_m needs a distance, which a CW radar does not measure: leave it out"
        if options.zones:
            yield "zones need a distance, which a CW radar does not measure: leave them out"
    for name, zone in options.zones.items():
        if zone.x_m and not radar.has_angle:
            yield (
                f"the zone {name} has a side or across_m, which takes receivers side by side with "
                "known positions (rx_m): give it distance_m alone"
            )
        if zone.x_m and options.bin_selection != "combined":
            yield f"the zone {name} has a side or across_m, which takes bin_selection: combined"
        span_m, reach_m = zone.distance_m, options.zone_m
        if span_m and reach_m and (span_m[0] >= reach_m[1] or span_m[1] <= reach_m[0]):
            yield f"the zone {name} lies outside zone_m, so nobody would ever be seen in it"
    if options.bin_selection != "combined" and radar.kind not in ("adc", "profiles"):
        yield "bin_selection is for FMCW and pulsed radars: leave it out"
    if not is_cw or most == 1:
        return
    if options.method != "auto":
        yield (
            f"method {options.method} measures one echo of one person, and a CW radar has one echo "
            f"for all {most}: use method auto, or people: 1"
        )
    if options.main_subject == "nearest" or (
        options.main_subject == "strongest" and not radar.phase_shifter
    ):
        yield f"a CW radar cannot tell who is {options.main_subject}: leave main_subject out"
    if not radar.phase_shifter and most > 2:
        yield f"people is {most}, but one CW channel shows 2 hearts at most"
    if not radar.phase_shifter and radar.rate_hz < _LEAST_TWO_HEARTS_HZ:
        yield f"two hearts take {_LEAST_TWO_HEARTS_HZ:g} samples a second or more: use people: 1"
