"""`hybridtts listen`."""

import argparse

from hybridtts.reporting.listening import analyse_answers, create_test
from hybridtts.reporting.listening.key import KEY_SUFFIX, Key
from hybridtts.reporting.tables import markdown


def run(arguments: argparse.Namespace) -> None:
    if arguments.step == "results":
        _report(arguments)
        return
    page = arguments.output
    options = ("reference", "names", "sentences", "count", "channel", "title", "question")
    key_path = create_test(
        arguments.step, arguments.folders, page, **{name: vars(arguments)[name] for name in options}
    )
    key = Key.load(key_path)
    print(f"Systems: {', '.join(key.folders)}")
    megabytes = page.stat().st_size / 1e6
    print(f"Send to listeners: {page} ({len(key.trials)} trials, {megabytes:.1f} MB)")
    print(f"Keep to yourself: {key_path}")
    print("Then: hybridtts listen results KEY ANSWERS...")


def _report(arguments: argparse.Namespace) -> None:
    results = analyse_answers(arguments.key, arguments.answers)
    name = arguments.key.name.removesuffix(KEY_SUFFIX)
    output = arguments.output or arguments.key.with_name(f"{name}.results")
    results.save(output)
    for heading, rows in (
        ("Means, with 95% intervals", results.systems),
        ("Comparisons, with 95% intervals; significant where p_holm < 0.05", results.comparisons),
    ):
        if rows:
            print(f"{heading}\n\n{markdown(rows)}")
    print(f"CSV: {output}")
