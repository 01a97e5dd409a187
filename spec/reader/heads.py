"""Looking things up in a head: rendering.md."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

BLANK = rb"[ \t\v\f]|\xc2\xa0"
BLANKS = re.compile(rb"(?:%s)*" % BLANK)
SPACE = re.compile(rb"(?:%s|[\r\n]|#[^\r\n]*)*" % BLANK)
REST_OF_LINE = re.compile(rb"[^\r\n]*")
BYTE_ORDER_MARKS = re.compile(rb"(?:\xef\xbb\xbf)*")
WORD = re.compile(rb"[^ \t\v\f\r\n]*")
JSON_TOKEN = re.compile(rb'"(?:\\.|[^"\\])*"|[,:\[\]{}]|[^ \t\v\f\r\n,:\[\]{}]*', re.DOTALL)
KEY = re.compile(rb"[^ \t\v\f\r\n:]*")
LIST_ITEM = re.compile(rb",|[^ \t\v\f\r\n,]*")
GRAPHIC = re.compile(rb"[!-~]+|.?", re.DOTALL)
INTEGER_BEFORE_BLANK = re.compile(rb"[-+]?[0-9]+(?=\xc2\xa0)")


class Word(NamedTuple):
    text: bytes
    end: int


class Scanner:
    def __init__(self, head: bytes, start: int = 0, end: int | None = None) -> None:
        self.head, self.at = head[:end], start
        if start == 0:
            self.take(BYTE_ORDER_MARKS)

    def take(self, pattern: re.Pattern[bytes]) -> Word:
        found = pattern.match(self.head, self.at)
        assert found, "every pattern matches the empty string"
        self.at = found.end()
        return Word(found[0], self.at)

    def word_in_line(self, shape: re.Pattern[bytes] = WORD) -> Word | None:
        self.take(BLANKS)
        integer = INTEGER_BEFORE_BLANK.match(self.head, self.at)
        if integer and -(2**63) <= int(integer[0]) < 2**63:
            return self.take(INTEGER_BEFORE_BLANK)
        word = self.take(shape)
        return word if word.text else None

    def words(self, shape: re.Pattern[bytes] = WORD) -> Iterator[Word]:
        while True:
            self.take(SPACE)
            if not (word := self.word_in_line(shape)):
                return
            yield word


def number(word: bytes) -> int | None:
    return int(word) if re.fullmatch(rb"\+?[0-9]+", word) and int(word) < 2**32 else None


def before_comment(words: list[Word]) -> list[Word]:
    return list(takewhile(lambda word: not word.text.startswith(b"#"), words))


def dddmp_values(head: bytes) -> dict[bytes, list[Word]]:
    scanner = Scanner(head)
    spans: list[tuple[bytes, int, int]] = []
    for word in scanner.words():
        if word.text == b".nodes":
            break
        end = scanner.take(REST_OF_LINE).end
        if word.text.startswith(b"."):
            spans.append((word.text, word.end, end))
        elif spans:
            spans[-1] = (spans[-1][0], spans[-1][1], end)
    # Reversed, so that the first of equal keys counts.
    return {key: list(_value(Scanner(head, start, end))) for key, start, end in reversed(spans)}


def _value(scanner: Scanner) -> Iterator[Word]:
    while word := scanner.word_in_line() or next(scanner.words(), None):
        yield word


def json_roots(head: bytes) -> list[Word]:
    tokens = list(Scanner(head).words(JSON_TOKEN))
    roots, depth, key = [], 0, b""
    for token, following in zip(tokens, [token.text for token in tokens[1:]] + [b""]):
        if token.text in (b"[", b"{"):
            depth += 1
        elif token.text in (b"]", b"}"):
            depth -= 1
        elif following == b":":
            key = token.text if depth == 1 else key
        elif depth == 2 and key == b'"roots"' and token.text not in (b",", b":"):
            roots.append(token)
    return roots


def ddueruem_values(head: bytes, shape: re.Pattern[bytes] = WORD) -> dict[bytes, list[Word]]:
    scanner = Scanner(head)
    values: dict[bytes, list[Word]] = {}
    while scanner.take(SPACE).end < len(head) and (key := scanner.take(KEY).text) != b"----":
        start = scanner.take(BLANKS).end + 1
        words = Scanner(head, start, scanner.take(REST_OF_LINE).end).words(shape)
        values.setdefault(key, list(words))
    return values


def native_roots(head: bytes) -> list[Word]:
    return list(Scanner(head, head.index(b"\n", head.index(b"\n") + 1)).words())
