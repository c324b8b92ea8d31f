"""Lower case that keeps a word's length."""


def fold_case(word: str, language: str) -> str:
    """Lower case, with Turkish dotted and dotless i kept apart."""
    if language in ("tr", "az"):
        word = word.replace("I", "ı")
    return word.replace("İ", "i").lower()
