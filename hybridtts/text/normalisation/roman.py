"""Roman numerals, as centuries, rulers and chapters have."""

import re

from hybridtts.text.pronunciation.pronouncing import pronounce_word

ROMAN = r"(?=[IVX])X{0,3}(?:IX|IV|V?I{0,3})(?<=[IVX])"  # up to XXXIX
_ANY = re.compile(r"(?=..)C{0,3}(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3})")


def roman_value(numeral: str) -> int:
    values = [{"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}[letter] for letter in numeral]
    return sum(-a if a < b else a for a, b in zip(values, [*values[1:], 0], strict=True))


def as_digits(word: str, language: str) -> str:
    """A numeral's digits if espeak-ng would say "roman" with its number; else the word."""
    if not (word.isascii() and _ANY.fullmatch(word.upper())):
        return word
    digits = str(roman_value(word.upper()))
    said, number = ([s.phone for s in pronounce_word(text, language)] for text in (word, digits))
    has_number = number and number in (said[: len(number)], said[-len(number) :])
    return digits if has_number and len(said) > len(number) + 3 else word
