"""What Tiomkin's thesis claims, and the comparison that tests each claim."""

from experiments.verdicts import Claim, Expected

_SEGMENT_WISE, _FRAME_WISE = "segment-wise", "frame-wise"
_HYBRID, _UNITS = "hybrid, segment-wise", "units, same footprint"

# fmt: off
CLAIMS = [
    Claim("Frame-wise trajectories vary less than natural ones", "tiomkin-4-movement",
          _FRAME_WISE, "natural", ("variance_ratio",), section="§4.1", lower=True),
    Claim("Transform-domain enhancement adds movement between frames", "tiomkin-4-movement",
          "transform", _FRAME_WISE, ("movement",), section="§4.2"),
    Claim("Transform-domain enhancement sounds better than frame-wise speech",
          "tiomkin-5.5", "transform", _FRAME_WISE, section="§4.3", reported="81.7% preferred it",
          lacking="its random phases are ours"),
    Claim("A lower λ0 gives a larger norm", "tiomkin-5.3-norms", "λ0 = -10", "λ0 = 0", ("norm",),
          section="§5.4"),
    Claim("Segment-wise generation raises the variance", "tiomkin-4-movement",
          _SEGMENT_WISE, _FRAME_WISE, ("variance_ratio",), section="§5.4"),
    Claim("Segment-wise speech sounds better than frame-wise speech",
          "tiomkin-5.5", _SEGMENT_WISE, _FRAME_WISE, section="§5.5.1.1", reported="By over 1 MOS"),
    Claim("Segment-wise generation is similar to global variance",
          "tiomkin-5.6", _SEGMENT_WISE, "global variance",
          section="§5.5.1.2", expected=Expected.SIMILAR),
    Claim("A wider search takes more neighbours from the corpus", "tiomkin-6.1",
          "224 candidates", "1 candidates", ("non_neighbour_rate",), section="§6.2.1",
          reported="About 20% stay non-adjacent", lower=True),
    Claim("The hybrid joins fewer non-adjacent units than unit selection", section="§6.2",
          lacking="our path runs at ε = 0, which allows no such join"),
    Claim("A smaller ε gives more model segments", "tiomkin-6.5-shares", "ε = 0 dB", "ε = 6 dB",
          ("model_share",), section="§6.3"),
    Claim("The boundary constraints smooth the joins", "tiomkin-boundaries",
          "constrained", "unconstrained", ("voiced_join_db",), section="§6.4", lower=True),
    Claim("The hybrid sounds better with the boundary constraints", "tiomkin-boundaries",
          "constrained", "unconstrained", section="§7.2"),
    Claim("The hybrid beats frame-wise speech", "tiomkin-7.1", "hybrid, frame-wise", _FRAME_WISE,
          section="§7.1", reported="By about 1 MOS"),
    Claim("The hybrid beats segment-wise speech", "tiomkin-7.2", _HYBRID, _SEGMENT_WISE,
          section="§7.1", reported="By about 0.5 MOS"),
    Claim("The hybrid is better with segment-wise than frame-wise model segments", "tiomkin-6.9",
          _HYBRID, "hybrid, frame-wise", section="§6.6"),
    Claim("The hybrid beats unit selection of the same footprint", "tiomkin-7.3", _HYBRID, _UNITS,
          section="§7.2", reported="With 30 to 70% from the model"),
    Claim("The hybrid beats unit selection where the inventory is tiny", "tiomkin-working-point",
          "hybrid, 1 a leaf", "units, 1 a leaf", section="§7.2"),
    Claim("Unit selection with all its units stays ahead", "tiomkin-6.9",
          "units, whole inventory", _HYBRID, section="§6.6"),
]
# fmt: on
