"""Turkish. Its questions do not end in a rise, so it lists no question words."""

from hybridtts.text.language import Language
from hybridtts.text.normalisation.rewriting import table
from hybridtts.text.turkish import numbers


def describe(dialect: str) -> Language:
    return Language(
        rules=numbers.RULES,
        leading=table("Dr=doktor, Prof=profesör, Doç=doçent, Av=avukat, Sn=sayın, bkz=bakınız"),
        trailing=table("vb=ve benzeri, vs=vesaire, Cad=caddesi, Mah=mahallesi"),
        ordinal_stops=numbers.ORDINAL,
        ordinal=lambda number: f"{number}'inci",
        splits_hyphens=True,
    )
