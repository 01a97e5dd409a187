"""The packed strings of frame.md."""

import lzma

import zstandard

from text_model import decode_text
from wire import Damaged, Stream, require

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def unpack(stream: Stream, primer: bytes = b"", limit: int = 2**62) -> bytes:
    length, method = divmod(stream.varint(), 4)
    require(length <= limit, "a packed string is too long")
    if method == 0:
        return stream.take(length)
    data = stream.sized()
    try:
        if method == 1:
            result = _zstd(data, length, primer)
        elif method == 2:
            result = _lzma(data, length)
        else:
            require(length <= 2**20, "a modelled string is too long")
            result = decode_text(data, length, primer)
    except (zstandard.ZstdError, lzma.LZMAError) as error:
        raise Damaged(f"a packed string does not unpack: {error}") from error
    require(len(result) == length, "a packed string has the wrong length")
    return result


def _zstd(data: bytes, length: int, primer: bytes) -> bytes:
    dictionary = zstandard.ZstdCompressionDict(primer, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    decompressor = zstandard.ZstdDecompressor(dictionary if primer else None)
    # One byte more shows a string that is too long, without unpacking all of it.
    return decompressor.stream_reader(ZSTD_MAGIC + data).read(length + 1)


def _lzma(data: bytes, length: int) -> bytes:
    require(data and data[0] <= 4, "an LZMA stream has a bad first byte")
    options = {"id": lzma.FILTER_LZMA1, "lc": data[0], "lp": 0, "pb": 0, "dict_size": 2**23}
    decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[options])
    result = decompressor.decompress(b"\0" + data[1:], length + 1)
    require(decompressor.eof, "an LZMA stream does not end where it should")
    return result
