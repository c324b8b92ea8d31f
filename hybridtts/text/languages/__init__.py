"""A folder for each language that has rules, named by its code, with `rules.describe(dialect)`."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from hybridtts.text.language import Language
from hybridtts.text.languages.addresses import address_rules


@cache
def rules_of(language: str) -> Language:
    """For one of espeak-ng's languages, such as `pt-br`."""
    name = f"{__name__}.{language.partition('-')[0]}"
    module = import_module(f"{name}.rules" if find_spec(name) else f"{__name__}.other")
    known = module.describe(language)
    if name.endswith(".en"):
        return known
    return replace(known, rules=[*address_rules(language), *known.rules])
