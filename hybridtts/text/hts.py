"""Full-context labels in the layout of the HTS English demo."""

from hybridtts.text.contexts import ABSENT, numeric_contexts, phone_contexts
from hybridtts.text.script import Script

_LAYOUT = (
    "{LL}^{L}-{C}+{R}={RR}@{phone_in_syllable}_{phone_in_syllable_back}"
    "/A:{previous_stress}_x_{previous_syllable_phones}"
    "/B:{stress}-x-{syllable_phones}@{syllable_in_word}-{syllable_in_word_back}"
    "&{syllable_in_phrase}-{syllable_in_phrase_back}#{stress_count_before}-{stress_count_after}"
    "$x-x!{since_stress}-{until_stress};x-x|{vowel}"
    "/C:{next_stress}+x+{next_syllable_phones}"
    "/D:{previous_accented}_{previous_word_syllables}"
    "/E:{accented}+{word_syllables}@{word_in_phrase}+{word_in_phrase_back}"
    "&{accent_count_before}+{accent_count_after}#{since_accent}+{until_accent}"
    "/F:{next_accented}_{next_word_syllables}/G:x_x"
    "/H:{phrase_syllables}={phrase_words}^{phrase_in_sentence}={phrase_in_sentence_back}|x"
    "/I:x=x/J:x+{sentence_words}-x"
)


def hts_labels(script: Script) -> list[str]:
    """A label for each phone: the script's own, or IPA phones with `x` for unknown fields."""
    if script.labels is not None:
        return list(script.labels)
    fields = {name: [p or "x" for p in column] for name, column in phone_contexts(script).items()}
    for name, column in numeric_contexts(script).items():
        fields[name] = [_field(name, value) for value in column.tolist()]
    rows = zip(*fields.values(), strict=True)
    return [_LAYOUT.format_map(dict(zip(fields, row, strict=True))) for row in rows]


def _field(name: str, value: int) -> str:
    if value == ABSENT:
        return "x"
    if name.endswith("accented"):
        return "content" if value else "function"
    if name in ("previous_stress", "stress", "next_stress"):
        return str(int(value > 0))
    # HTS counts positions from 1.
    return str(value + ("_in_" in name))
