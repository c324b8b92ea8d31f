"""What Demiroğlu and Güner claim, and the comparison that tests each claim."""

from dataclasses import replace

from experiments.verdicts import Claim

_SCORES, _PITCH = "demiroglu-scores", ("log_f0_variance",)

# fmt: off
_OF_TURKISH = [
    Claim("SSTC raises the variance of log F0", _SCORES, "SSTC", "baseline", _PITCH,
          section="Table 5", reported="From 35 to 38"),
    Claim("SSCC raises it further", _SCORES, "SSCC", "SSTC", _PITCH,
          section="Table 5", reported="From 38 to 42"),
    Claim("SSTC beats the baseline", _SCORES, "SSTC", "baseline", section="§7"),
    Claim("SSCC of pitch alone beats it", _SCORES, "SSCC, pitch alone", "baseline", section="§7"),
    Claim("SSCC of pitch and spectrum beats pitch alone", _SCORES, "SSCC", "SSCC, pitch alone",
          section="§7"),
    Claim("SSCC beats SSTC", _SCORES, "SSCC", "SSTC", section="Fig. 13"),
    Claim("Questions and *de* gain the most", section="§7.3"),
]
# fmt: on
CLAIMS = [replace(claim, lacking="the corpus is not Turkish") for claim in _OF_TURKISH]
