"""English abbreviations and question words, and the order of its rules."""

from hybridtts.text.language import Language, read_words
from hybridtts.text.languages.en import amounts, codes, dates, homographs, numbers
from hybridtts.text.languages.en.endings import EnglishEndings
from hybridtts.text.languages.en.letters import is_letter_a
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.pronunciation.transcription import Sounds


def _homograph_sounds(token: Token, text: str, dialect: str) -> Sounds:
    is_as_written = text[slice(*token.span)] == token.text
    reading = homographs.reading_of(text, token.span) if is_as_written else None
    return homographs.sounds_of(token.text, reading, dialect) if reading else ()


def describe(dialect: str) -> Language:
    return Language(
        **read_words(__file__)["language"],
        rules=[
            *codes.RULES,
            *numbers.SIGN_RULES,
            *dates.date_rules(month_first=dialect.startswith("en-us")),
            *amounts.RULES,
            *dates.YEAR_RULES,
            *numbers.RULES,
        ],
        cardinal=numbers.number,
        ordinal=numbers.ordinal,
        date=dates.date,
        splits_hyphens=True,
        morphology=EnglishEndings,
        is_letter=is_letter_a,
        sounds_of=_homograph_sounds,
    )
