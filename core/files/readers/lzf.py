"""Unpacking LZF, in which PCD files are compressed."""

from ...errors import InputError

#: The longest copy, of 264 bytes, takes 3 to write down.
MOST_GAIN = 88
_DAMAGED = "The compressed points are damaged. Copy or export the file again."


def unpack(packed: bytes, size: int) -> bytearray:
    """The `size` bytes that `packed` stands for: runs as they are, and copies of earlier ones."""
    result, at, end = bytearray(), 0, len(packed)
    try:
        while at < end and len(result) <= size:
            control = packed[at]
            if control < 32:
                result += packed[at + 1 : at + control + 2]
                at += control + 2
                continue
            length = (control >> 5) + 2
            if length == 9:
                at += 1
                length += packed[at]
            back = ((control & 31) << 8) + packed[at + 1] + 1
            at += 2
            start = len(result) - back
            if start < 0:
                raise InputError(_DAMAGED)
            if back >= length:
                result += result[start : start + length]
            else:  # the copy overlaps what it writes, and so repeats
                result += (result[start:] * (length // back + 1))[:length]
    except IndexError:
        raise InputError(_DAMAGED) from None
    if at != end or len(result) != size:
        raise InputError(_DAMAGED)
    return result
