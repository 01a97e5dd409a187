"""Checking that each tail is what its group's bytes give: parity.md."""

import struct
from collections.abc import Iterator
from functools import cache
from math import isqrt
from operator import xor
from typing import NamedTuple

from records import DESCRIPTOR, PIECE, encode_record
from wire import bits, little

K, M = 2**10, 2**20
BASIS = "0001 acca 3c0e 163e c582 ed2e 914c 4012 6c98 10d8 6a72 b900 fdb8 fb34 ff38 991e"
ORDER = 2**16 - 1
ZERO_LOG = 2 * ORDER  # Every power from here on is taken to be zero.


class Group(NamedTuple):
    start: int
    end: int
    percent: int


def _up(a: int, b: int) -> int:
    return (a + b - 1) // b


def _shape(group: Group) -> tuple[int, int, int]:
    p, length = group.percent, group.end - group.start

    def share(x: int) -> int:
        return min(x, 1 << 40) * p * 86 // 10000

    stripe = _up(length, _up(length, 1600 * M // max(p, 20)))
    burst = max(
        min(share(length) + 48, 2 * M * min(p, 20) // 5), min(share(group.end), 128 * K * p // 5)
    )
    wanted = isqrt(max(stripe, burst * 100 // p)) * 13 // 10
    s = min(max(1 << bits(wanted - 1), 64), 16 * K)
    k = _up(stripe, s)
    m = max(_up(stripe * p, 100 * s), _up(burst, s) + 1, _up(max(burst - 4 * k - 56, 0), s) + 2)
    return s, k, m


@cache
def _field() -> tuple[list[int], list[int]]:
    """Give the logarithm of e(v) for each v, and for each exponent the v of that power."""
    elements = [0]
    for vector in BASIS.split():
        elements += [element ^ int(vector, 16) for element in elements]
    numbers = {element: v for v, element in enumerate(elements)}
    logs, powers, element = [ZERO_LOG] * len(elements), [], 1
    for exponent in range(ORDER):
        logs[numbers[element]] = exponent
        powers.append(numbers[element])
        element = element << 1 ^ (0x1002D if element >> 15 else 0)
    return logs, 2 * powers + ORDER * [0]


@cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [crc >> 1 ^ (0x82F63B78 if crc & 1 else 0) for crc in table]
    return table


def _crc32c(data: bytes) -> bytes:
    crc, table = 0xFFFF_FFFF, _crc_table()
    for byte in data:
        crc = table[(crc ^ byte) & 255] ^ crc >> 8
    return little(crc ^ 0xFFFF_FFFF, 4)


def _numbers(shard: bytes) -> Iterator[int]:
    for (unit,) in struct.iter_unpack("64s", shard):
        yield from (low | high << 8 for low, high in zip(unit[:32], unit[32:], strict=True))


def _shard(numbers: list[int]) -> bytes:
    units = (numbers[at : at + 32] for at in range(0, len(numbers), 32))
    return bytes(n >> shift & 255 for unit in units for shift in (0, 8) for n in unit)


def _parity(shards: list[bytes], s: int, m: int) -> list[bytes]:
    (logs, powers), c = _field(), 1 << bits(m - 1)
    sums = [[0] * (s // 2) for _ in range(m)]
    for i, shard in enumerate(shards):
        exponents = [logs[number] for number in _numbers(shard.ljust(s, b"\0"))]
        for j in range(m):
            factor = (logs[(c + i) // c] - logs[(c + i) ^ j]) % ORDER
            sums[j] = list(map(xor, sums[j], [powers[e + factor] for e in exponents]))
    return [_shard(numbers) for numbers in sums]


def tail_of(data: bytes, archive_id: bytes, group: Group) -> bytes:
    (s, k, m), tail = _shape(group), bytearray()
    descriptor = archive_id + struct.pack("<QQB", *group)
    for first in range(group.start, group.end, k * s):
        shards = [data[at : min(at + s, group.end)] for at in range(first, first + k * s, s)]
        parity = _parity(shards, s, m)
        table = b"".join(map(_crc32c, shards + parity))
        payload = table + b"".join(parity) + table
        n = min(max(len(payload) // 8192, 1), 8)
        records = [(DESCRIPTOR, descriptor)]
        for i in range(n):
            piece = payload[len(payload) * i // n : len(payload) * (i + 1) // n]
            records += [(PIECE, piece), (DESCRIPTOR, descriptor)]
        for kind, body in records:
            tail += encode_record(archive_id, group.end + len(tail), kind, body)
    return bytes(tail)
