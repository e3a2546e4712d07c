"""Detection alone in a chat model's first 25 and 50 tokens, beside the green list and SynthID."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch

from benchmarks.answers import Setting, answers, batched_model, cached, inputs
from benchmarks.corpus import load_network, peer_config
from benchmarks.peers import peer_scorer
from benchmarks.report import parse_options, passages, print_table, read_all, share
from disc import Reader, Watermark
from disc.text.vocabulary import CHAT_MODEL

_FPR = 0.01
_HUMAN_PASSAGES = 1000
_LENGTHS = (25, 50)


def _write(method: str, count: int) -> list[Any]:
    network, tokenizer = load_network(CHAT_MODEL)
    chats = [[{"role": "user", "content": request}] for request in inputs("requests")[:count]]
    prompts = tokenizer.apply_chat_template(chats, add_generation_prompt=True, return_tensors="pt", padding=True)
    lengths = {"min_new_tokens": max(_LENGTHS), "max_new_tokens": max(_LENGTHS)}
    torch.manual_seed(0)
    options = {"do_sample": True, "temperature": Setting.temperature, "top_k": 0}
    output = network.generate(**prompts, **lengths, **options, watermarking_config=peer_config(method))
    return list(output[:, prompts.input_ids.shape[1] :].tolist())


def _peer(method: str, count: int, human: str) -> list[str]:
    score, decode = peer_scorer(method, CHAT_MODEL), batched_model().vocabulary.decode
    written, cells = cached((method, count), partial(_write, method, count)), []
    for length in _LENGTHS:
        threshold = np.quantile([score(text) for text in passages(human, _HUMAN_PASSAGES, length)], 1 - _FPR)
        cells.append(share([score(decode(tokens[:length]).strip()) > threshold for tokens in written]))
    return cells


def _disc(detector: Callable[[bytes], Reader | Watermark], count: int) -> list[str]:
    found = []
    for each in answers(Setting(), count):
        # The longest first, whose forward pass then serves the rest.
        texts = [each.text, *map(each.cut, _LENGTHS)]
        found.append([detector(each.key).detect(text, fpr=_FPR, scheme="token").watermarked for text in texts][1:])
    return [share(column) for column in zip(*found, strict=True)]


def main() -> None:
    options = parse_options(__doc__, prompts=False)
    human, count = read_all(options.human), options.texts // 2
    rows = [
        ["DISC with the model, hiding a word", *_disc(partial(Reader, model=batched_model()), count)],
        ["DISC without the model", *_disc(partial(Watermark, tokenizer=CHAT_MODEL), count)],
        ["Green list, 0 bits", *_peer("green", count, human)],
        ["SynthID, 0 bits", *_peer("synthid", count, human)],
    ]
    print_table(["Watermark", *(f"{length} tokens" for length in _LENGTHS)], rows)


if __name__ == "__main__":
    main()
