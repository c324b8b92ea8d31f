"""What Sorin, Shechtman and Pollet claim, and the comparison that tests each claim."""

from experiments.verdicts import Claim

# fmt: off
CLAIMS = [
    Claim("The stored phase beats minimum phase in copy synthesis",
          "sorin-table-1", "mrcc", "mrcc, minimum phase", ("naturalness", "pesq")),
    Claim("The norm ratio grows with quefrency, over all states",
          "sorin-3-all", "upper half", "lower half", ("norm_ratio",)),
    Claim("The lifters improve model speech", "sorin-4", "lifters", "not enhanced"),
    Claim("They beat an enhanced LPC baseline (Fig. 4)",
          "sorin-4", "lifters", "enhanced LPC baseline"),
    Claim("They are more like the recordings than it is (Fig. 5)",
          "sorin-5", "lifters", "enhanced LPC baseline", ("likeness",)),
]
# fmt: on
