"""The conventions of README.md: integers, strings, and the two reasons to refuse data."""


class Refused(Exception):
    """The data cannot be read."""


class Damaged(Refused):
    """The data breaks a rule."""


class Unsupported(Refused):
    """The data is from a later release."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Damaged(complaint)


def u32(x: int) -> int:
    return x & 0xFFFF_FFFF


def u64(x: int) -> int:
    return x & 0xFFFF_FFFF_FFFF_FFFF


def signed(x: int, width: int) -> int:
    half = 1 << width - 1
    return (x + half) % (2 * half) - half


def bits(x: int) -> int:
    return x.bit_length()


def little(value: int, size: int) -> bytes:
    return value.to_bytes(size, "little")


def after_step(start: int, s: int) -> int:
    return u64(start - (s + 1) // 2 if s % 2 else start + s // 2)


class Stream:
    """Bytes that are read from their start onward."""

    def __init__(self, data: bytes, what: str, at: int = 0) -> None:
        self.data, self.what, self.at = data, what, at

    def done(self) -> bool:
        return self.at >= len(self.data)

    def finish(self) -> None:
        require(self.done(), f"{self.what} has bytes left over")

    def take(self, size: int) -> bytes:
        require(self.at + size <= len(self.data), f"{self.what} is cut short")
        self.at += size
        return self.data[self.at - size : self.at]

    def until(self, stop: bytes) -> bytes:
        end = self.data.find(stop, self.at)
        require(end >= 0, f"{self.what} is cut short")
        return self.take(end + 1 - self.at)[:-1]

    def unsigned(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.unsigned(1)
            value |= (byte & 127) << shift
            if byte < 128:
                return u64(value)
        raise Damaged(f"{self.what} has a varint of more than ten bytes")

    def sized(self) -> bytes:
        return self.take(self.varint())

    def step(self, start: int) -> int:
        return after_step(start, self.varint())
