"""`hybridtts cache`."""

import argparse

from hybridtts.runtime import cache


def run(arguments: argparse.Namespace) -> None:
    sections = {name: cache.entries(name) for name in arguments.sections or cache.SECTIONS}
    print(cache.cache_folder())
    total = 0.0
    for name, entries in sections.items():
        megabytes = sum(map(cache.entry_bytes, entries)) / 1e6
        count = sum(entry.suffix not in (".lock", ".part") for entry in entries)
        print(f"  {name:9}{count:7} entries {megabytes:9.1f} MB")
        total += megabytes
        if arguments.clear:
            for entry in entries:
                cache.remove(entry)
    print(f"Cleared {total:.1f} MB." if arguments.clear else f"{total:.1f} MB in all.")
