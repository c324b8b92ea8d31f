"""What Tiomkin's thesis claims, and the comparison that tests each claim."""

from experiments.verdicts import Claim

_SEGMENT_WISE, _FRAME_WISE = "segment-wise", "frame-wise"
_HYBRID, _UNITS = "hybrid, segment-wise", "units, same footprint"

# fmt: off
CLAIMS = [
    Claim("Frame-wise trajectories vary less than natural ones",
          "tiomkin-4-movement", _FRAME_WISE, "natural", ("variance_ratio",), lower=True),
    Claim("Transform-domain enhancement adds movement between frames",
          "tiomkin-4-movement", "transform", _FRAME_WISE, ("movement",)),
    Claim("It sounds better than frame-wise speech", "tiomkin-5.5", "transform", _FRAME_WISE),
    Claim("A lower λ0 gives a larger norm", "tiomkin-5.3", "λ0 = -10", "λ0 = 0", ("norm",)),
    Claim("Segment-wise generation raises the variance",
          "tiomkin-4-movement", _SEGMENT_WISE, _FRAME_WISE, ("variance_ratio",)),
    Claim("It gains over 1 MOS on frame-wise speech",
          "tiomkin-5.5", _SEGMENT_WISE, _FRAME_WISE),
    Claim("It is at least as good as global variance",
          "tiomkin-5.6", _SEGMENT_WISE, "global variance"),
    Claim("A wider search takes more neighbours from the corpus",
          "tiomkin-6.1", "224 candidates", "1 candidates", ("non_neighbour_rate",), lower=True),
    Claim("A smaller ε gives more model segments",
          "tiomkin-6.5", "ε = 0 dB", "ε = 6 dB", ("model_share",)),
    Claim("The hybrid's natural joins jump less often than unit selection's",
          "tiomkin-6.9", _HYBRID, _UNITS, ("join_discontinuity_rate",), lower=True),
    Claim("Fewer of them are between strangers, the measure of §6.2.1",
          "tiomkin-6.9", _HYBRID, _UNITS, ("non_neighbour_rate",), lower=True),
    Claim("The hybrid gains 1 MOS on frame-wise speech",
          "tiomkin-7.1", "hybrid, frame-wise", _FRAME_WISE),
    Claim("It gains 0.5 MOS on segment-wise speech",
          "tiomkin-7.2", _HYBRID, _SEGMENT_WISE),
    Claim("It is better with segment-wise model segments than frame-wise ones",
          "tiomkin-6.9", _HYBRID, "hybrid, frame-wise"),
    Claim("It beats unit selection of the same footprint", "tiomkin-6.9", _HYBRID, _UNITS),
    Claim("Unit selection with three times the units stays ahead",
          "tiomkin-6.9", "units, whole inventory", _HYBRID),
]
# fmt: on
