"""Syllable boundaries by sonority, the same in every language."""

from functools import lru_cache
from itertools import pairwise

from hybridtts.text.pronunciation.phones import is_nucleus, sonority
from hybridtts.text.pronunciation.transcription import Sounds
from hybridtts.text.sentence import Syllable


@lru_cache(maxsize=50_000)
def syllabify(sounds: Sounds) -> tuple[Syllable, ...]:
    """One syllable for each vowel, with the longest onset that rises in sonority."""
    phones = tuple(sound.phone for sound in sounds)
    nuclei = [index for index, phone in enumerate(phones) if is_nucleus(phone)]
    if not nuclei:
        return (Syllable(phones, None),)
    starts = [vowel - _onset(phones[before + 1 : vowel]) for before, vowel in pairwise(nuclei)]
    return tuple(
        Syllable(phones[start:end], vowel - start, sounds[vowel].stress, sounds[vowel].tone)
        for vowel, (start, end) in zip(nuclei, pairwise([0, *starts, len(phones)]), strict=True)
    )


def _onset(cluster: tuple[str, ...]) -> int:
    if not cluster or cluster[-1] == "ŋ":
        return 0
    if len(cluster) == 1 or sonority(cluster[-1]) - sonority(cluster[-2]) < 2:
        return 1
    return 3 if cluster[-3:-2] == ("s",) else 2
