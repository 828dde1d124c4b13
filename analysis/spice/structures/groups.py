"""Structures that are made of smaller ones."""

from collections.abc import Iterator

from analysis.spice.structures.network import Match, Network, Transistor
from analysis.spice.structures.wiring import grouped


def banks(network: Network) -> Iterator[Match]:
    mirrors = grouped(network.found["simple_current_mirror"], lambda match: match.transistors[0])
    for reference, parts in mirrors.items():
        if len(parts) > 1:
            yield Match((reference, *(part.transistors[1] for part in parts)), tuple(parts))


def shifted_mirrors(network: Network, *, crossed: bool) -> Iterator[Match]:
    """A level shifter on a simple mirror: diode on diode or, if crossed, on the output."""
    shifters = grouped(
        network.found["level_shifter"],
        lambda match: tuple((t.polarity, t.source) for t in match.transistors),
    )
    order = -1 if crossed else 1
    for mirror in network.found["simple_current_mirror"]:
        drains = tuple((t.polarity, t.drain) for t in mirror.transistors)
        for shifter in shifters.get(drains[::order], []):
            yield Match(mirror.transistors + shifter.transistors[::order], (mirror, shifter))


def stacked_mirrors(network: Network, reference: str, output: str) -> Iterator[Match]:
    """Two stacks of these kinds, side by side with their gates joined."""

    def place(stack: Match) -> tuple[str, ...]:
        lower, upper = stack.transistors
        return lower.model, upper.model, lower.source, lower.gate, upper.gate

    outputs = grouped(network.found[output], place)
    for key, (first, *rivals) in grouped(network.found[reference], place).items():
        for second in [] if rivals else outputs.get(key, []):
            (lower, upper), (beside, above) = first.transistors, second.transistors
            yield Match((lower, beside, upper, above), (first, second))


def wilson_mirrors(network: Network) -> Iterator[Match]:
    cascodes = grouped(network.mos, lambda t: (t.polarity, t.source, t.gate))
    singles = {match.transistors[0]: match for match in network.found["current_source"]}
    for mirror in network.found["simple_current_mirror"]:
        diode, output = mirror.transistors
        for cascode in cascodes.get((diode.polarity, diode.drain, output.drain), []):
            if cascode in singles and not cascode.is_diode:
                yield Match((diode, output, cascode), (mirror, singles[cascode]))


# What may feed a differential pair, and which of its devices does. Later entries win.
_TAILS = {
    "current_source": 0,
    "cascode_pair": 1,
    "current_mirror_load": 1,
    "simple_current_mirror": 1,
    "wilson_current_mirror": 2,
    "improved_wilson_current_mirror": 2,
    "cascode_current_mirror": 3,
    "wide_swing_cascode_current_mirror": 3,
    "four_transistor_current_mirror": 3,
}


def differential_stages(network: Network) -> Iterator[Match]:
    feeds: dict[Transistor, Match] = {
        match.transistors[index]: match
        for kind, index in _TAILS.items()
        for match in network.found[kind]
    }
    for pair in network.found["differential_pair"]:
        first = pair.transistors[0]
        for tail in network.draining(first.polarity, network.foot(first)):
            if tail in feeds:
                yield Match((*pair.transistors, tail), (pair, feeds[tail]))
