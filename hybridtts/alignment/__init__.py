"""Recordings aligned with their text or their label files, and long ones cut into sentences."""

from hybridtts.alignment.references import Reference

__all__ = ["Reference"]
