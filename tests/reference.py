"""A slow, literal transcription of the paper's algorithms and of docs/format.md. It imports nothing from disc.

Texts are lists of (token id, token text), of plain words that need no cleaning.
"""

import hashlib
import hmac
import math
import re
import unicodedata

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from scipy.special import gammaincc

BITS = 16


def derive(secret, *labels):
    for label in labels:
        secret = hmac.new(secret, label.encode(), hashlib.sha256).digest()
    return secret


def prf(secret):
    cipher = Cipher(algorithms.AES(secret[:16]), modes.ECB()).encryptor()

    def word(context, index):
        block = cipher.update(context + (index // 4).to_bytes(4, "big"))
        return int.from_bytes(block[4 * (index % 4) :][:4], "little")

    return word


def unit(word):
    return (word + 0.5) / 2**32


def context_before(text, position, size):
    folds = [piece.strip().casefold().encode() for _, piece in text[:position]]
    visible = [fold for fold in folds if fold]
    if len(visible) < size:
        return None
    blanks = next(count for count, fold in enumerate(reversed(folds)) if fold)
    return hashlib.sha256(b"".join(fold + b"\xff" for fold in visible[-size:]) + bytes([min(blanks, 3)])).digest()[:12]


def fresh_contexts(text, size):
    seen = set()
    for position in range(len(text)):
        context = context_before(text, position, size)
        if context and context not in seen:
            seen.add(context)
            yield position, context


def paper_prf(key, opening, message_bits):
    folded = "".join(piece.strip().casefold() for _, piece in opening)
    return prf(derive(key.encode(), "disc/1", f"paper/5/{message_bits}", f"opening/{folded}"))


def paper_score(bit, y, delta):
    if bit == 1:
        return math.log(1 / (y - delta + 1)) if y <= delta else math.log(1 / (y - delta))
    return math.log(1 / (delta - y)) if y < delta else math.log(1 / (delta - y + 1))


def paper_token(word, context, probabilities, delta):
    """The encoder for one token. `probabilities` maps ids to masses."""
    prefix = ""
    for _ in range(BITS):
        under, ones = (
            sum(mass for token, mass in probabilities.items() if f"{token:0{BITS}b}".startswith(start))
            for start in (prefix, prefix + "1")
        )
        p_one, y = ones / under, unit(word(context, int("1" + prefix, 2)))
        inside = delta <= y < p_one + delta if p_one + delta <= 1 else y < delta + p_one - 1 or delta <= y
        prefix += "01"[inside]
    return int(prefix, 2)


def paper_detect(key, text, message_bits, random_opening=True):
    """The global p-value, n*, M*, and the least p-value for each m."""
    messages, scorable, table = 2**message_bits, list(fresh_contexts(text, 5)), {}
    for m in range(1, len(text)) if random_opening else [0]:
        word = paper_prf(key, text[:m], message_bits)
        totals, count = [0.0] * messages, 0
        for position, context in scorable:
            bits = f"{text[position][0]:0{BITS}b}"
            for k in range(BITS if position >= m else 0):
                y, count = unit(word(context, int("1" + bits[:k], 2))), count + 1
                for message in range(messages):
                    totals[message] += paper_score(int(bits[k]), y, message / messages)
        if count:
            table[m] = min((gammaincc(count, total), message) for message, total in enumerate(totals))
    best = min(table, key=table.get)
    p, message = table[best]
    overall = 1.0 if messages * p >= 1 else -math.expm1(len(table) * math.log1p(-messages * p))
    return overall, best, message, {m: p for m, (p, _) in table.items()}


def token_v(key, context, token, kind, data):
    """v of one vocabulary entry in the token scheme. kind: 0 for text, 1 for bytes, 2 for an integer."""
    secret = derive(key.encode(), "disc/1", "token/3")
    shift_word, header = prf(derive(secret, "shift")), 32 * kind + len(data) - 1
    route = shift_word(context, 0)
    if route // 2**28 < 4:
        shift = shift_word(context, 256 + header)
    elif route // 2**28 < 7:
        tag = hmac.new(derive(secret, "check"), bytes([header]) + data, hashlib.sha256).digest()
        shift = shift_word(context, int.from_bytes(tag[:4], "big") | 2**31)
    else:
        pair = (route % 2**16) * (len(data) + 1) // 2**16
        a, b = (b"\0" + data + b"\0")[pair : pair + 2]
        shift = shift_word(context, 65536 + 512 * header + a) + shift_word(context, 65536 + 512 * header + 256 + b)
    return unit((prf(derive(secret, "race"))(context, token) - shift) % 2**32)


def id_v(key, context, token, name):
    """v of one vocabulary entry in the id scheme."""
    secret = derive(key.encode(), "disc/1", "id/3")
    digest = hashlib.sha256(re.sub(r"\s+", " ", unicodedata.normalize("NFC", str(name))).strip().encode()).digest()[:12]
    tag_word, shift_word = prf(derive(secret, "tag")), prf(derive(secret, "shift"))
    a0, a1, b = (shift_word(context, index) + 2**32 * shift_word(context, index + 1) for index in (0, 2, 4))
    shift = (a0 * tag_word(digest, 0) + a1 * tag_word(digest, 1) + b) % 2**64 // 2**32
    return unit((prf(derive(secret, "race"))(context, token) - shift) % 2**32)
