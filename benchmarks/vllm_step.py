"""The plug-in's time for one step of 256 rows with a vocabulary of 150,000. Run it in vLLM's environment."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import astuple
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from tokenizers import Tokenizer, models

from benchmarks.answers import SMALL_MODEL, inputs
from benchmarks.corpus import load_network
from benchmarks.report import print_table
from disc.core.keys import root_secret
from disc.integrations.vllm import logits as stages
from disc.integrations.vllm.logits import narrowed
from disc.integrations.vllm.marking import Policy
from disc.integrations.vllm.requests import ActiveRequests, Row, uniforms_for
from disc.text.vocabulary import Vocabulary
from tests.vllm_live.server import stay_on_loopback

ROWS, WIDTH = 256, 150_000
_STEPS_TO_OPEN, _STEPS_TIMED = 6, 15
_SETTINGS = {
    "dense, temperature 1": (1.0, 0, 1.0),
    "top-p 0.95, temperature 1": (1.0, 0, 0.95),
    "top-k 50, temperature 1": (1.0, 50, 1.0),
}


def wide_logits() -> torch.Tensor:
    """The chat model's, at 32 places in each of 8 answers. The entries that it lacks get its median logit."""
    network, tokenizer = load_network(SMALL_MODEL)
    torch.manual_seed(0)
    found = []
    for request in inputs("requests")[:8]:
        chat = [{"role": "user", "content": request}]
        prompt = tokenizer.apply_chat_template(chat, add_generation_prompt=True, return_tensors="pt", return_dict=True)
        options = {"min_new_tokens": 64, "max_new_tokens": 64, "output_logits": True, "return_dict_in_generate": True}
        found += network.generate(**prompt, do_sample=True, temperature=0.7, **options).logits[::2]
    logits = torch.cat(found)
    return torch.cat([logits, logits.median(1, keepdim=True).values.expand(ROWS, WIDTH - logits.shape[1])], 1)


class Clock:
    def __init__(self) -> None:
        self.laps: dict[str, list[float]] = defaultdict(list)

    @contextmanager
    def lap(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.laps[name].append(time.perf_counter() - start)

    def milliseconds(self, name: str) -> float:
        return 1000 * float(np.median(self.laps[name]))


def open_rows(vocabulary: Vocabulary, scheme: str, temperature: float, top_k: int, top_p: float) -> ActiveRequests:
    """Rows that are past their openings, so that every draw is keyed."""
    active, random = (
        ActiveRequests(Policy(root_secret("the benchmark's key")), vocabulary, ""),
        np.random.default_rng(0),
    )
    for index in range(ROWS):
        message = {"token": random.bytes(4), "paper": index % 16, "id": index}[scheme]
        settings = {"temperature": temperature, "top_k": top_k, "top_p": top_p, "min_p": 0, "seed": None}
        extra_args = {"disc_message": message, "disc_scheme": scheme}
        active.add(index, SimpleNamespace(extra_args=extra_args, max_tokens=None, **settings))
        for place, token in enumerate(random.integers(WIDTH, size=_STEPS_TO_OPEN).tolist()):
            active.rows[index].drew(token, 1 / WIDTH)
            active.follow(active.rows[index], place, [token])
    return active


def one_by_one(rows: list[Row], active: ActiveRequests, columns: stages.Columns, clock: Clock) -> None:
    """The yardstick: each row's whole distribution goes to its own sampler, as in the token loop."""
    found = []
    for place, row in enumerate(columns.values.numpy()):
        possible = np.flatnonzero(row)
        ids = possible if columns.ids is None else columns.ids[place].numpy()[possible]
        found.append((row, None) if len(possible) > WIDTH / 16 else (row[possible], ids))
    with clock.lap("one by one"):
        for each, (probabilities, tokens) in zip(rows, found, strict=True):
            each.drew(token := each.sampler.draw(probabilities, lambda: 0.5, tokens), 0.5)
            active.follow(each, len(each), [token])


def measure(
    logits: torch.Tensor, active: ActiveRequests, truncate: stages.Truncate, sample: Callable[..., Any]
) -> list[str]:
    rows, clock = list(active.rows.values()), Clock()
    row_settings, settings = [row.settings for row in rows], rows[0].settings
    k = torch.full((ROWS,), settings.top_k, dtype=torch.int32) if settings.top_k else None
    p = torch.full((ROWS,), settings.top_p) if settings.top_p < 1 else None
    for step in range(_STEPS_TIMED):
        shuffled = logits[torch.randperm(ROWS)]  # Or a row would repeat one token, and so its context.
        if step % 5 == 0:
            with clock.lap("vLLM"):
                sample(shuffled / settings.temperature, {}, k, p)
        one_by_one(rows, active, stages.distributions(shuffled.clone(), row_settings, truncate, tempered=False), clock)
        shuffled = logits[torch.randperm(ROWS)]
        with clock.lap("uniforms"):
            uniforms = uniforms_for(rows)
        with clock.lap("device"):
            sent = stages.shortlist_rows(shuffled, list(range(ROWS)), rows, uniforms, truncate, tempered=False)
        with clock.lap("draw"):
            for row, token in zip(rows, stages.draw(rows, sent, uniforms)[1].tolist(), strict=True):
                active.follow(row, len(row), [token])
    host, alone = clock.milliseconds("uniforms") + clock.milliseconds("draw"), clock.milliseconds("one by one")
    return [
        f"{sent.candidates.counts.mean():,.0f}",
        f"{sum(each.nbytes for each in (*astuple(sent.candidates), *sent[1:])) / 1e6:.2f}",
        *(f"{each:,.{int(each < 100)}f}" for each in (host, alone)),
        f"{host / alone:.2g}",
        *(f"{clock.milliseconds(name):,.0f}" for name in ("device", "vLLM")),
    ]


def main() -> None:
    stay_on_loopback()
    from vllm.platforms import current_platform
    from vllm.v1.sample.ops.topk_topp_sampler import TopKTopPSampler, apply_top_k_top_p

    current_platform.import_kernels()
    logits, truncate = wide_logits(), partial(narrowed, apply_top_k_top_p)
    words = Tokenizer(models.WordLevel({f"w{token}": token for token in range(WIDTH)}, unk_token="w0"))
    vocabulary = Vocabulary(words.to_str())
    print_table(
        ["Sampling", "Scheme", "Candidates", "MB sent", "Host ms", "One by one", "Ratio", "Device ms", "vLLM ms"],
        (
            [name, scheme, *measure(logits, open_rows(vocabulary, scheme, *settings), truncate, TopKTopPSampler())]
            for (name, settings), scheme in itertools.product(_SETTINGS.items(), ("token", "id", "paper"))
        ),
    )


if __name__ == "__main__":
    main()
