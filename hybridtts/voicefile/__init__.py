"""The voice file: what it holds, its older formats, and the starter voice that ships as one."""
