"""What Cabral's thesis claims, and the comparison that tests each claim."""

from experiments.verdicts import Claim, Expected

_STRAIGHT, _LF = "HTS-STRAIGHT", "HTS-LF"
_SIMILAR = Expected.SIMILAR

# fmt: off
CLAIMS = [
    Claim("In copy synthesis, an LF source beats impulses", "cabral-6.25", "LF source", "impulses",
          ("panel", "pesq"), section="§6.6.5", reported="Over 60% preferred it"),
    Claim("The breathy transformation is breathier", "cabral-6.25-quality", "breathy", "modal",
          ("h1_h2_db",), section="§6.6.5"),
    Claim("The tense transformation is tenser",
          "cabral-6.25-quality", "tense", "modal", ("h1_h2_db",),
          section="§6.6.5", lower=True),
    Claim("On bdl, the first HTS-LF beats HTS-STRAIGHT", "cabral-7-first", "first HTS-LF",
          _STRAIGHT, section="§7.4.2", reported="55.6% preferred it"),
    Claim("HTS-STRAIGHT beats the final HTS-LF", "cabral-8.9", _STRAIGHT, _LF, section="§8.4.5.1"),
    Claim("HTS-STRAIGHT is easier to understand in unpredictable sentences",
          "cabral-8-sus", _STRAIGHT, _LF, ("wer",), section="§8.4.5.1"),
    Claim("HTS-STRAIGHT is more like the speaker", "cabral-8.8", _STRAIGHT, _LF, ("likeness",),
          section="§8.4.5.1"),
    Claim("A flattened LF pulse is similar to an impulse", "cabral-8.9", "HTS-GPF", "HTS-FFT",
          section="§8.4.5.2", expected=_SIMILAR),
    Claim("The thesis's synthesis is no worse than STRAIGHT's", "cabral-8.9", "HTS-FFT", _STRAIGHT,
          section="§8.4.5.3", expected=Expected.NO_WORSE),
    Claim("On a man, the noise helps HTS-STRAIGHT", "cabral-8.9", _STRAIGHT, "HTS-STR-PR",
          section="§8.5", reported="By 0.5 MOS, and by 0.4 from a subset"),
    Claim("On a woman, the noise helps HTS-LF", "cabral-8.9-woman", _LF, "HTS-LF-PR",
          section="§8.4.5.4"),
    Claim("Power correction removes jumps in energy at changes of voicing", "cabral-9-measures",
          "HTS-LF: transition", "HTS-LF, no power correction: transition", ("jumps_up",),
          section="§8.3"),
    Claim("HTS-LF's spectrum is truer inside voiced speech than where voicing changes",
          "cabral-9-measures", "HTS-LF: voiced", "HTS-LF: transition", ("kl",), section="ch. 9"),
    Claim("On the same envelope, the baseline beats HTS-LF", "cabral-8.9",
          "HTS-WORLD", _LF, section="§8.4.5.1"),
    Claim("A stream for each of the envelope and the tract improves HTS-LF", "cabral-8.9",
          "HTS-LF, two streams", _LF, section="§10.3.1.1"),
    Claim("A space for each kind of voicing improves HTS-LF", "cabral-8.9",
          "HTS-LF, two spaces", _LF, section="§10.3.1.1"),
    Claim("Where voicing never changes, HTS-LF is no worse than HTS-STRAIGHT", "cabral-10-sonorant",
          f"{_LF}, level unstretched", f"{_STRAIGHT}, level unstretched", section="§10.3.1.1",
          expected=Expected.NO_WORSE),
    Claim("The distances hardly correlate with listeners' scores", section="§9.6",
          lacking="it needs listeners"),
]
# fmt: on
