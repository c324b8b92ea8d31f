"""What Cabral's thesis claims, and the comparison that tests each claim."""

from experiments.verdicts import Claim

_WER = ("wer_wav2vec2", "wer")
_NO_CORRECTION, _TWO_STREAMS = "HTS-LF, no power correction", "HTS-LF, two streams"

# fmt: off
CLAIMS = [
    Claim("In copy synthesis, an LF source beats impulses (§6.6)",
          "cabral-6.25", "LF source", "impulses", ("naturalness", "pesq")),
    Claim("Generation by EM beats fixed state boundaries (§7.2.3.1)",
          "cabral-7-em", "EM", "fixed boundaries"),
    Claim("On a male voice, the first HTS-LF beats HTS-STRAIGHT (§7.4)",
          "cabral-7.4", _NO_CORRECTION, "HTS-STRAIGHT"),
    Claim("On a male voice, HTS-STRAIGHT beats the final HTS-LF (§8.4)",
          "cabral-7.4", "HTS-STRAIGHT", "HTS-LF"),
    Claim("On a female voice it does too", "cabral-8.9", "HTS-STRAIGHT", "HTS-LF"),
    Claim("It is easier to understand in unpredictable sentences",
          "cabral-8-sus", "HTS-STRAIGHT", "HTS-LF", _WER),
    Claim("HTS-GPF is at least as good as HTS-STRAIGHT",
          "cabral-8.9", "HTS-GPF", "HTS-STRAIGHT"),
    Claim("The noise component helps HTS-LF", "cabral-8.9", "HTS-LF", "HTS-LF-PR"),
    Claim("It helps HTS-STRAIGHT", "cabral-8.9", "HTS-STRAIGHT", "HTS-STR-PR"),
    Claim("HTS-LF's spectrum strays most at changes of voicing (ch. 9)",
          "cabral-9-measures", "HTS-LF: voiced", "HTS-LF: transition", ("kl",)),
    Claim("Power correction removes jumps in energy there", "cabral-9-measures",
          "HTS-LF: transition", f"{_NO_CORRECTION}: transition", ("jumps_up",)),
    Claim("Two spectrum streams bring the spectrum closer there (§10.3.1.1)",
          "cabral-9-measures", f"{_TWO_STREAMS}: transition", "HTS-LF: transition", ("kl",)),
    Claim("They sound better than HTS-LF", "cabral-8.9", _TWO_STREAMS, "HTS-LF"),
    Claim("The distances hardly correlate with listeners' scores (§9.6)"),
]
# fmt: on
