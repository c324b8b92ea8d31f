"""What Hamza, Rashwan and Afify claim, and the comparison that tests each claim."""

from experiments.verdicts import Claim

_CONTEXT_COST = "context cost"

# fmt: off
CLAIMS = [
    Claim("The context cost needs less change of pitch than exact contexts do",
          "hamza-modification", "likelihood", "hard", ("pitch",), lower=True),
    Claim("It needs less change of duration",
          "hamza-modification", "likelihood", "hard", ("duration",), lower=True),
    Claim("It sounds better than exact contexts", "hamza-3", _CONTEXT_COST, "exact contexts"),
    Claim("It sounds better than a count of mismatches",
          "hamza-3", _CONTEXT_COST, "mismatch count"),
    Claim("Units lose no quality by being modified",
          "hamza-3", _CONTEXT_COST, "the same units, unmodified"),
    Claim("Weights set by hand beat trained ones", "hamza-3", "preset weights", _CONTEXT_COST),
]
# fmt: on
