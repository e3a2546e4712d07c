"""DISC in one sitting: the encoder and the decoder, as the paper gives them.

The paper is "Multi-Bit Distortion-Free Watermarking for Large Language Models" by Massieh Kordi Boroujeny, Ya Jiang,
Kai Zeng and Brian Mark (arXiv:2402.16578). The numbers of algorithms and equations below are its own.

    python examples/paper_in_one_file.py

hides the number 11 in some of GPT-2's text, and reads it back. This file imports nothing from `disc`, yet each reads
the other's texts, since both follow docs/format.md. The package adds speed, and copes with text that has been wrapped,
edited or pasted into other text. docs/method.md lists where both depart from the paper.

The idea: a model picks each token at random. Spell the token in bits, and pick each bit by a number y that looks
random but comes from the key. The message shifts the interval of y that gives a 1, and never changes its length, so
the text keeps the model's distribution. Whoever has the key can work out each y again, and find the shift that fits.
"""

import hashlib
import hmac
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray
from scipy.special import gammaincc

MESSAGE_BITS = 4
MESSAGES = 2**MESSAGE_BITS  # |M|. The message M has the shift δ = M / |M|.
TOKEN_BITS = 16  # log |V|, rounded up, for GPT-2's 50,257 tokens
CONTEXT_TOKENS = 5  # h
OPENING_NATS = 14.0  # λ

Model = Callable[[list[int]], NDArray[np.float64]]
"""From the tokens written so far to the chance of each next token: the paper's D_t, after some prompt."""
Prf = Callable[[bytes, str], float]


# ---- The keyed function: y = F_sk(R, S) ----


def fold(text: str) -> bytes:
    """Text without its case and its spaces, so that a copy which differs in those gives the same numbers."""
    return "".join(text.casefold().split()).encode()


def keyed_function(key: str, opening: str) -> Prf:
    """F under the secret key and the opening R. It maps a context and a token's bits so far to a y in (0, 1)."""
    secret = key.encode()
    for label in (b"disc/1", b"paper/%d/%d" % (CONTEXT_TOKENS, MESSAGE_BITS), b"opening/" + fold(opening)):
        secret = hmac.digest(secret, label, "sha256")
    aes = Cipher(algorithms.AES(secret[:16]), modes.ECB()).encryptor()

    def y(context: bytes, bits: str) -> float:
        block, place = divmod(int("1" + bits, 2), 4)  # One block of AES holds four numbers of 32 bits.
        numbers = np.frombuffer(aes.update(context + block.to_bytes(4, "big")), "<u4")
        return (int(numbers[place]) + 0.5) / 2**32

    return y


def context_after(tokenizer: Any, tokens: list[int]) -> bytes | None:
    """S: a hash of the last h tokens that are not whitespace, and of how many that are have followed them."""
    folds = []
    for token in tokens:
        text = tokenizer.decode([token])
        is_part_of_a_character = "\ufffd" in text
        folds.append(b"\xfe" + tokenizer.id_to_token(token).encode() if is_part_of_a_character else fold(text))
    words = [each for each in folds if each]
    if len(words) < CONTEXT_TOKENS:
        return None
    blanks = next(count for count, each in enumerate(reversed(folds)) if each)
    return hashlib.sha256(b"\xff".join([*words[-CONTEXT_TOKENS:], bytes([min(blanks, 3)])])).digest()[:12]


# ---- The encoder: Algorithm 3, which is Algorithm 1 with a shifted interval ----


def chance_of_one(chances: NDArray[np.float64], bits: str) -> float:
    """p(1): of the tokens whose ids begin with `bits`, the share of the mass that goes on with a 1. Eqs. 31 and 32."""
    size = 2 ** (TOKEN_BITS - len(bits))
    first = int("0" + bits, 2) * size
    return float(chances[first + size // 2 : first + size].sum() / chances[first : first + size].sum())


def choose_bit(p_one: float, y: float, shift: float) -> str:
    """The mapping rule: 1 if y lies in an interval of length p(1) that starts at δ and wraps around. Eqs. 20 to 22."""
    return "1" if (y - shift) % 1 < p_one else "0"


def encode(model: Model, tokenizer: Any, key: str, message: int, length: int, seed: int | None = None) -> str:
    """`length` tokens that hide `message`. The `tokenizer` is one of the library `tokenizers`."""
    random, tokens, used_contexts = np.random.default_rng(seed), list[int](), set[bytes | None]()
    prf, entropy = None, 0.0
    for _ in range(length):
        chances, context = model(tokens), context_after(tokenizer, tokens)
        if prf is None or context is None or context in used_contexts:
            # The opening is sampled plainly. So is a token whose context came before: its y would not be fresh.
            token = int(random.choice(len(chances), p=chances))
        else:
            bits = ""
            for _ in range(TOKEN_BITS):
                bits += choose_bit(chance_of_one(chances, bits), prf(context, bits), message / MESSAGES)
            token = int(bits, 2)
        used_contexts.add(context)
        tokens.append(token)
        entropy -= math.log(chances[token])  # The empirical entropy, Eq. 15.

        # The opening R ends once it has enough entropy and h tokens, at a letter or digit. From then on it seeds F.
        text = tokenizer.decode(tokens)
        if prf is None and entropy >= OPENING_NATS and context_after(tokenizer, tokens) and text[-1].isalnum():
            prf = keyed_function(key, text)
    return str(tokenizer.decode(tokens))


# ---- The decoder: Algorithm 4, which is Algorithm 2 with a search over the messages ----


def score(bit: str, y: float, shift: float) -> float:
    """s(w, y; δ), Eq. 24. Its mean is 1 by chance, and more at the right shift: a 1 tends to lie just past δ."""
    v = (y - shift) % 1
    return -math.log(v if bit == "1" else 1 - v)


def scored_tokens(tokenizer: Any, tokens: list[int]) -> Iterator[tuple[int, bytes]]:
    """The place and the context of each token whose context is new. A repeat would count the same y twice."""
    seen = set()
    for place in range(len(tokens)):
        context = context_after(tokenizer, tokens[:place])
        if context is not None and context not in seen:
            seen.add(context)
            yield place, context


def decode(tokenizer: Any, key: str, text: str) -> tuple[int, float]:
    """The likeliest message M*, and the chance that a text without the watermark would fit so well.

    It needs neither the model nor the prompt. It does not know where the opening ended, so it tries every length m.
    """
    tokens = tokenizer.encode(text).ids
    scored = list(scored_tokens(tokenizer, tokens))
    if not scored:
        return 0, 1.0
    openings, tests = range(1, scored[-1][0] + 1), []
    for m in openings:
        prf = keyed_function(key, tokenizer.decode(tokens[:m]))
        bits_and_ys = []
        for place, context in scored:
            if place >= m:
                bits = f"{tokens[place]:0{TOKEN_BITS}b}"
                bits_and_ys += [(bits[k], prf(context, bits[:k])) for k in range(TOKEN_BITS)]
        for message in range(MESSAGES):
            total = sum(score(bit, y, message / MESSAGES) for bit, y in bits_and_ys)  # C(W, Y; m, δ), Eq. 23.
            # Without the watermark, a sum of n scores has the Erlang tail Q(n, C). Eq. 11.
            tests.append((float(gammaincc(len(bits_and_ys), total)), message))

    p, message = min(tests)  # n* and M*, Eq. 25.
    if MESSAGES * p >= 1:
        return message, 1.0
    # The best of many tests looks good by luck alone. So p becomes 1 - (1 - |M| p)^(openings tried), Eq. 26.
    return message, -math.expm1(len(openings) * math.log1p(-MESSAGES * p))


# ---- A try with GPT-2 ----


def main(name: str = "openai-community/gpt2", length: int = 100) -> None:
    import torch
    from transformers import AutoModelForCausalLM, AutoTokenizer

    network, tokenizer = AutoModelForCausalLM.from_pretrained(name), AutoTokenizer.from_pretrained(name)
    prompt = tokenizer("The lighthouse keeper woke at midnight, and").input_ids

    def model(tokens: list[int]) -> NDArray[np.float64]:
        with torch.inference_mode():
            logits = network(torch.tensor([prompt + tokens]), logits_to_keep=1).logits[0, -1].double()
            logits[tokenizer.eos_token_id] = -math.inf  # The text must be long enough, so it may not end.
            return np.asarray(logits.softmax(0))

    text = encode(model, tokenizer.backend_tokenizer, "a secret key", 11, length)
    print(text.strip(), end="\n\n")
    for key in ("a secret key", "another key"):
        message, p_value = decode(tokenizer.backend_tokenizer, key, text)
        verdict = f"watermarked, and the likeliest message is {message}" if p_value <= 1e-3 else "no watermark found"
        print(f"With {key!r}: {verdict} (p = {p_value:.1g}).")


if __name__ == "__main__":
    main()
