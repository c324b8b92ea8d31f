"""`hybridtts vocode`."""

import argparse

from hybridtts.audio.writing import limit_peak, write_audio
from hybridtts.cli.config import settings_for
from hybridtts.errors import require
from hybridtts.runtime.devices import resolve_device
from hybridtts.runtime.files import check_writable
from hybridtts.synthesis.export.exchange import SUFFIXES, read_features
from hybridtts.vocoders import World

# Far beyond any mere clipping, and far under the 32,768 between the conventions.
_IMPOSSIBLE_PEAK = 100


def run(arguments: argparse.Namespace) -> None:
    settings = settings_for(arguments, ("vocoder", "analysis", "seed", "device"))
    source = arguments.input
    check_writable(arguments.output)
    if source.suffix not in SUFFIXES[arguments.convention]:  # a name alone, which may hold a dot
        source = source.with_name(source.name + SUFFIXES[arguments.convention][0])
    features, layout = read_features(source, arguments.convention, settings.analysis)
    vocoder = (settings.vocoder or World()).on(resolve_device(settings.device, 1))
    vocoder.check_installed()
    vocoder.check_fits(World.name, tuple(features.streams), str(arguments.input))
    waveform = vocoder.synthesize(features, layout, settings.seed)
    peak = abs(waveform).max()
    require(
        _IMPOSSIBLE_PEAK**-2 < peak < _IMPOSSIBLE_PEAK,
        f"{arguments.input}: gives a peak of {peak:.3g} times full scale, so it is not in the "
        f"convention {arguments.convention}; merlin is 90 dB over sptk",
    )
    write_audio(arguments.output, limit_peak(waveform), layout.sample_rate)
    print(f"{arguments.output}: {len(waveform) / layout.sample_rate:.1f} s")
