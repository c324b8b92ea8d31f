"""Text to phones in context, and the questions that decision trees ask about them."""

from hybridtts.text.contexts.hed import HedQuestions
from hybridtts.text.contexts.hts import hts_labels
from hybridtts.text.contexts.questions import FeatureQuestions, Questions, questions_from_json
from hybridtts.text.front_end import FrontEnd
from hybridtts.text.morphology.suffixes import Suffix, find_suffixes
from hybridtts.text.pronunciation.lexicon import read_lexicon
from hybridtts.text.pronunciation.phones import PAUSE, nearest_phone
from hybridtts.text.script import Script
from hybridtts.text.sentence import Break, Sentence, Style, Syllable, Word

__all__ = [
    "PAUSE",
    "Break",
    "FeatureQuestions",
    "FrontEnd",
    "HedQuestions",
    "Questions",
    "Script",
    "Sentence",
    "Style",
    "Suffix",
    "Syllable",
    "Word",
    "find_suffixes",
    "hts_labels",
    "nearest_phone",
    "questions_from_json",
    "read_lexicon",
]
