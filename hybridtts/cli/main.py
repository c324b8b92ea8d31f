"""The entry point: arguments in, a command run, a user's mistake reported in one line."""

import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from hybridtts.cli.arguments import parse
from hybridtts.errors import HybridTTSError, HybridTTSWarning

_MISTAKE, _INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    _print_any_character()
    arguments = parse(sys.argv[1:] if argv is None else list(argv))
    # Imported only now, so that --help answers without loading PyTorch.
    from hybridtts.parallel import progress_bars

    try:
        with warnings.catch_warnings(), progress_bars():
            warnings.simplefilter("default", HybridTTSWarning)
            warnings.showwarning = lambda message, *_: tell(f"warning: {message}")
            import_module(f"hybridtts.cli.{arguments.command}").run(arguments)
    except HybridTTSError as error:
        tell(f"error: {error}")
        return _MISTAKE
    except KeyboardInterrupt:
        tell("interrupted")
        return _INTERRUPTED
    return 0


def _print_any_character() -> None:
    """Phones are IPA, which a legacy code page lacks. Redirected output is UTF-8, as JSON is."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def tell(message: str) -> None:
    print(f"hybridtts: {message}", file=sys.stderr)
