"""Blind listening tests: a page from folders of audio, and statistics from its answers."""

from hybridtts.reporting.listening.creation import create_test
from hybridtts.reporting.listening.results import Results, analyse_answers

__all__ = ["Results", "analyse_answers", "create_test"]
