"""`hybridtts explore`."""

import argparse
import os
import time
import warnings
import webbrowser
from contextlib import suppress
from pathlib import Path

from hybridtts.cli.commands.build import coverage_report
from hybridtts.cli.config import config_loader, parse_settings
from hybridtts.errors import import_extra, require
from hybridtts.reporting.explorer.builder import Builder
from hybridtts.reporting.explorer.controls import GROUPS, Explorer, Methods
from hybridtts.reporting.explorer.proxies import without_proxies
from hybridtts.voice import Voice

_OPENING_TEXTS = {
    "en": "Old habits die hard, but voices can change.",
    "ru": "Старые привычки уходят медленно.",
    "tr": "Evlerimizden geliyor musun?",
}


def run(arguments: argparse.Namespace) -> None:
    port, path = arguments.port, arguments.voice
    require(port is None or 0 < port < 2**16, f"--port must be from 1 to 65535, not {port}")
    os.environ["GRADIO_ANALYTICS_ENABLED"] = "False"
    with without_proxies():
        import_extra("gradio", "explore")
    from hybridtts.reporting.explorer.server import serving

    warnings.filterwarnings("ignore", "Glyph .* missing")  # a box stands for it in the picture
    methods = _methods(config_dir := arguments.config_dir)

    def open_voice(file: Path | None) -> Explorer:
        voice = Voice.load(file)
        return Explorer(
            voice, str(file) if file else None, methods, _opening_text(voice), config_dir
        )

    print("Loading the voice, and trying each method on it...", flush=True)
    builder = Builder(open_voice(path), open_voice, coverage_report, arguments.arctic_url)
    with serving(builder, arguments.host, port) as address, suppress(KeyboardInterrupt):
        print(f"The page is at {address} until you press Ctrl-C.", flush=True)
        if not arguments.no_browser:
            webbrowser.open(address)
        while True:
            time.sleep(1)


def _methods(config_dir: Path | None) -> Methods:
    def method(group: str, name: str) -> object:
        return getattr(parse_settings([f"{group}={name}"], config_dir=config_dir), group)

    with config_loader(config_dir) as loader:
        names = {group: loader.get_group_options(group) for group in GROUPS}
    return {group: {name: method(group, name) for name in own} for group, own in names.items()}


def _opening_text(voice: Voice) -> str:
    if voice.language == "lexicon":
        return " ".join(list(filter(str.isalpha, voice.lexicon))[:4])
    if voice.language == "letters":  # its commonest ones
        return "".join([phone for phone in voice.info()["phone_counts"] if phone != "pau"][:6])
    return _OPENING_TEXTS.get((voice.language or "").partition("-")[0], "1, 2, 3.")
