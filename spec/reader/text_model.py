"""The model of text in modelling.md."""

from modelling import Coder, H, Mixer, Predictor, extend, extended
from wire import bits, u64


def decode_text(data: bytes, length: int, primer: bytes) -> bytes:
    total = len(primer) + length
    predictor, mixer = Predictor(Coder(data), 64 * total), Mixer(7, 8)
    places = [0] * 2 ** max(bits(total), 8)
    text = bytearray()
    word = previous_word = guide = matched = agreed = recent = letters = 0
    for at in range(total):
        column = at - word
        above = 256 + text[previous_word + column] if previous_word + column < word else 0
        expected = 256 + text[guide] if guide else 0
        contexts = mixer.contexts(
            H(),
            H(recent & 0xFF),
            H(recent & 0xFFFF),
            H(recent & 0xFFFFFF),
            H(recent, recent >> 32 & 0xFF),
            letters,
            H(above, min(column, 32), min(agreed, 3)),
            H(expected, min(matched, 15)),
        )
        byte = step = 1
        for place in range(7, -1, -1):
            if place == 3:
                contexts, step = extended(contexts, step), 1
            trust = 1 + (matched >= 4) + (matched >= 16) if expected >> place + 1 == byte else 0
            known = primer[at] >> place & 1 if at < len(primer) else None
            b = predictor.bit(mixer, 4 * place + trust, contexts, step, known)
            byte, step = 2 * byte + b, 2 * step + b

        agreed = agreed + 1 if above == byte else 0
        guide, matched = (guide + 1, matched + 1) if expected == byte else (0, 0)
        byte -= 256
        text.append(byte)
        recent = u64(recent << 8 | byte)
        letters = extend(letters, byte | 32) if bytes([byte]).isalpha() else 0
        if byte <= 32:
            previous_word, word, agreed = word, len(text), 3
        if len(text) >= 4:
            slot = H(recent) >> 32 & len(places) - 1
            guide, places[slot] = guide or places[slot], len(text)
    return bytes(text[len(primer) :])
