"""What Hamza, Rashwan and Afify claim, and the comparison that tests each claim."""

from experiments.verdicts import Claim, Expected

_CONTEXT_COST = "context cost"

# fmt: off
CLAIMS = [
    Claim("The context cost needs less change of pitch than exact contexts do",
          "hamza-modification", "likelihood", "hard", ("pitch",), section="§4", lower=True),
    Claim("The context cost needs less change of duration than exact contexts do",
          "hamza-modification", "likelihood", "hard", ("duration",), section="§4", lower=True),
    Claim("The context cost needs less change of pitch than a count of mismatches does",
          "hamza-modification", "likelihood", "mismatch", ("pitch",), section="§3.1", lower=True),
    Claim("The context cost needs less change of duration than that count does",
          "hamza-modification", "likelihood", "mismatch", ("duration",), section="§3.1",
          lower=True),
    Claim("The context cost sounds better than exact contexts",
          "hamza-3", _CONTEXT_COST, "exact contexts", section="§4"),
    Claim("The context cost sounds better than a count of mismatches",
          "hamza-3", _CONTEXT_COST, "mismatch count", section="§3.1"),
    Claim("Modifying units costs quality", "hamza-3", "the same units, unmodified", _CONTEXT_COST,
          section="§1"),
    Claim("TD-PSOLA is no worse than the paper's harmonic model", "hamza-3",
          "TD-PSOLA", "PSAH", section="§2.3", expected=Expected.NO_WORSE),
    Claim("TD-PSOLA is no worse than our harmonic model, `mrcc`", "hamza-3",
          "TD-PSOLA", _CONTEXT_COST, section="§2.3", expected=Expected.NO_WORSE,
          lacking="durations change by a quarter, where the paper has little to modify"),
    Claim("Weights tuned by ear beat the trained ones", "hamza-3", _CONTEXT_COST, "trained weights",
          section="§3.4", lacking="ours were tuned by a predictor"),
]
# fmt: on
