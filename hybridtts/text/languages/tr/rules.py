"""Turkish. Its questions do not end in a rise, so it lists no question words."""

from hybridtts.text.language import Language, read_words
from hybridtts.text.languages.tr import numbers
from hybridtts.text.languages.tr.morphology import TurkishMorphology


def describe(dialect: str) -> Language:
    return Language(
        **read_words(__file__)["language"],
        rules=numbers.RULES,
        ordinal_stops=numbers.ORDINAL,
        ordinal=lambda number: f"{number}'inci",
        splits_hyphens=True,
        morphology=TurkishMorphology,
    )
