"""Whole numbers in as few bytes as they need: seven bits a byte, the low ones first."""

_SINGLE_BYTES = [bytes([number]) for number in range(128)]


def pack_varint(number: int) -> bytes:
    """One byte below 128, two below 16,384, and so on."""
    if 0 <= number < 128:
        return _SINGLE_BYTES[number]
    if number < 0:
        raise ValueError(f"a varint cannot be negative, and {number} is")
    out = bytearray()
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    out.append(number)
    return bytes(out)


def split_varint(data: bytes) -> tuple[int, bytes]:
    """The number at the front of ``data``, and what follows it."""
    if data and data[0] < 128:
        return data[0], data[1:]
    number = 0
    for index, byte in enumerate(data[:10]):
        number |= (byte & 127) << 7 * index
        if byte < 128:
            return number, data[index + 1 :]
    raise ValueError("the data does not start with a whole varint")
