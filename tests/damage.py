"""Damaged files for the parsers. Random bytes alone would seldom get past the first check."""

from hypothesis import strategies as st

_SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t \"'#(){}[]|,;.=*?/\\-+0\0\xff"),
    *(b"nan", b"1e999", b"-1", b"9" * 30, b"\xef\xbb\xbf", b"\xff\xfe", "٣²".encode()),
]


@st.composite
def _edited(draw, samples):
    content = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 0, 1, 3, 12, len(content)]))
        content = content[:start] + draw(st.sampled_from([b"", *_SCRAPS])) + content[end:]
    return content


def damaged(*samples):
    """Any bytes, or one of the samples with a few cuts and insertions."""
    edited = _edited([sample.encode() if isinstance(sample, str) else sample for sample in samples])
    return st.one_of(st.binary(), edited, edited.map(bytes), edited.map(bytearray))
