"""Changing the words of a recording, with every other sample left as it is."""

from hybridtts.editing.recording import Edit, EditedSpan, edit_recording

__all__ = ["Edit", "EditedSpan", "edit_recording"]
