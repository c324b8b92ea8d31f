"""What Demiroğlu and Güner claim, and the comparison that tests each claim."""

from experiments.verdicts import Claim

# fmt: off
CLAIMS = [
    Claim("SSTC raises the variance of log F0",
          "demiroglu-scores", "SSTC", "baseline", ("log_f0_variance",)),
    Claim("SSCC raises it further", "demiroglu-scores", "SSCC", "SSTC", ("log_f0_variance",)),
    Claim("SSCC raises the variance of the line spectral frequencies",
          "demiroglu-scores", "SSCC", "baseline", ("spectrum_variance",)),
    Claim("SSTC beats the baseline", "demiroglu-scores", "SSTC", "baseline"),
    Claim("SSCC of pitch alone beats the baseline",
          "demiroglu-scores", "SSCC, pitch alone", "baseline"),
    Claim("SSCC of pitch and spectrum beats pitch alone",
          "demiroglu-scores", "SSCC", "SSCC, pitch alone"),
    Claim("SSCC beats SSTC", "demiroglu-scores", "SSCC", "SSTC"),
    Claim("Turkish questions and *de* gain the most (§7.3)"),
]
# fmt: on
