"""What Sorin, Shechtman and Pollet claim, and the comparison that tests each claim."""

from experiments.verdicts import Claim, Expected

_STAND_IN = "the baseline is our stand-in"
_BASELINE = "enhanced LPC baseline"

# fmt: off
CLAIMS = [
    Claim("The stored phase beats minimum phase in copy synthesis", "sorin-table-1",
          "mrcc", "mrcc, minimum phase", ("panel", "pesq"), section="Table 1",
          reported="68.6% preferred it, and 5.7% the other"),
    Claim("The norm ratio grows with quefrency, over all states", "sorin-3-halves",
          "upper half", "lower half", ("norm_ratio",), section="§3"),
    Claim("The lifters improve a woman's model speech", "sorin-4",
          "slt: lifters", "slt: not enhanced", section="§3"),
    Claim("The lifters improve a man's model speech",
          "sorin-4", "bdl: lifters", "bdl: not enhanced", section="§3"),
    Claim("On a woman the lifters beat an enhanced LPC baseline", "sorin-4",
          "slt: lifters", f"slt: {_BASELINE}", section="Fig. 4", lacking=_STAND_IN),
    Claim("On a man the lifters beat that baseline", "sorin-4", "bdl: lifters", f"bdl: {_BASELINE}",
          section="Fig. 4", lacking=_STAND_IN),
    Claim("The lifters are more like the recordings than that baseline is",
          "sorin-5", "lifters", _BASELINE, ("likeness",), section="Fig. 5", lacking=_STAND_IN),
    Claim("Speech with 40% from the model is no worse than templates alone", "sorin-multiform",
          "40% model", "0% model", section="§1", reported="40% is typical",
          expected=Expected.NO_WORSE,
          lacking="the paper gives no rule for its cues"),
]
# fmt: on
