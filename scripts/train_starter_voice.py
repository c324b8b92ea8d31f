"""Train the starter voice that ships in the package: a model without units, from CMU ARCTIC slt."""

import argparse
from pathlib import Path

from hybridtts.reporting import progress_bars
from hybridtts.selection import InventorySettings
from hybridtts.voice import Recipe, Voice

STARTER_VOICE = Path(__file__).parents[1] / "hybridtts/voicefile/starter.voice"
LARGEST_MB = 5.0
CREDIT = (
    "A model of the CMU ARCTIC slt recordings (Kominek and Black), copyright 2003 Carnegie "
    "Mellon University. A derived work, not the original voice; see NOTICES.md."
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the slt folder, in the Festvox layout")
    parser.add_argument("-o", "--output", type=Path, default=STARTER_VOICE)
    arguments = parser.parse_args()
    with progress_bars():
        recipe = Recipe(inventory=InventorySettings(0), credit=CREDIT, start=None)
        voice = Voice.build(arguments.corpus, recipe)
    size = voice.info()["footprint_mb"]
    if size >= LARGEST_MB:
        raise SystemExit(f"the voice takes {size:.2f} MB, and the limit is {LARGEST_MB:g}")
    voice.save(arguments.output)
    print(f"{arguments.output}: {size:.2f} MB")


if __name__ == "__main__":
    main()
