"""Every paper's claims. Each paper's folder lists its own in `claims.py`."""

from importlib import import_module

from experiments.verdicts import Claim

PAPERS = ("headline", "tiomkin", "cabral", "sorin", "hamza", "demiroglu")
CLAIMS: dict[str, list[Claim]] = {
    paper: import_module(f"experiments.{paper}.claims").CLAIMS for paper in PAPERS
}


def reported_for(figure: str) -> list[str]:
    """The paper's own numbers for what a figure shows, each with its claim and section."""
    claims = (claim for own in CLAIMS.values() for claim in own if claim.figure == figure)
    return [f"{claim.quoted}: {claim.reported}" for claim in claims if claim.reported]
