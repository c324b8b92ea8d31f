"""What the default pipeline is meant to do, and the comparison that tests each claim."""

from experiments.verdicts import Claim

_AGAINST_THE_MODEL = "defaults", "selection=none"

# fmt: off
CLAIMS = [
    Claim("The hybrid beats its own model on slt", "headline-slt", *_AGAINST_THE_MODEL),
    Claim("The hybrid beats its model on bdl", "headline-bdl", *_AGAINST_THE_MODEL),
    Claim("With `start=null`, the hybrid beats its model on slt", "headline-slt-no-starter",
          *_AGAINST_THE_MODEL),
    Claim("With `start=null`, the hybrid beats its model on bdl", "headline-bdl-no-starter",
          *_AGAINST_THE_MODEL),
    Claim("The hybrid beats its model from 100 utterances of bdl", "headline-bdl-100",
          *_AGAINST_THE_MODEL),
    Claim("The hybrid beats its model on Kathleen", "headline-kathleen", *_AGAINST_THE_MODEL),
    Claim("The hybrid beats its model in a noisy room", "headline-bdl-room", *_AGAINST_THE_MODEL),
    Claim("The hybrid beats its model in Russian", "headline-russian", *_AGAINST_THE_MODEL),
    Claim("With half its segments natural, the hybrid beats its model on slt",
          "headline-slt", "selection.ratio=0.5", "selection=none"),
]
# fmt: on
