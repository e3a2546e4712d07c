"""The plug-in's time for one step of 256 rows with a vocabulary of 150,000. Run it in vLLM's environment."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from tokenizers import Tokenizer, models

from benchmarks.answers import SMALL_MODEL, inputs
from benchmarks.corpus import load_network
from benchmarks.report import print_table
from disc.core.prf import root_secret
from disc.integrations.vllm import logits as stages
from disc.integrations.vllm.logits import narrowed
from disc.integrations.vllm.marking import Policy
from disc.integrations.vllm.requests import ActiveRequests
from disc.text.vocabulary import Vocabulary
from tests.vllm_live.server import stay_on_loopback

ROWS, WIDTH = 256, 150_000
_STEPS_TO_OPEN, _STEPS_TIMED = 6, 9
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
    even = np.full(WIDTH, 1 / WIDTH, np.float32)
    for index in range(ROWS):
        message = random.bytes(4) if scheme == "token" else index % 16
        settings = {"temperature": temperature, "top_k": top_k, "top_p": top_p, "min_p": 0, "seed": None}
        extra_args = {"disc_message": message, "disc_scheme": scheme}
        active.add(index, SimpleNamespace(extra_args=extra_args, max_tokens=None, **settings))
        for place in range(_STEPS_TO_OPEN):
            active.follow(active.rows[index], place, [active.rows[index].draw(even)])
    return active


def measure(
    logits: torch.Tensor, active: ActiveRequests, truncate: stages.Truncate, sample: Callable[..., Any]
) -> list[str]:
    rows, clock = list(active.rows.values()), Clock()
    row_settings, settings = [row.settings for row in rows], rows[0].settings
    k = torch.full((ROWS,), settings.top_k, dtype=torch.int32) if settings.top_k else None
    p = torch.full((ROWS,), settings.top_p) if settings.top_p < 1 else None
    for step in range(_STEPS_TIMED):
        shuffled = logits[torch.randperm(ROWS)]  # Or a row would repeat one token, and so its context.
        if step % 3 == 0:
            with clock.lap("vLLM"):
                sample(shuffled / settings.temperature, {}, k, p)
        with clock.lap("device"):
            found = list(stages.candidates(stages.distributions(shuffled, row_settings, truncate, tempered=False)))
        with clock.lap("host"):
            for place, probabilities, tokens in found:
                row = rows[place]
                active.follow(row, len(row), [row.draw(probabilities, tokens)])
    sent = sum(probabilities.nbytes + (0 if tokens is None else tokens.nbytes) for _, probabilities, tokens in found)
    counts = [len(probabilities) for _, probabilities, _ in found]
    times = [clock.milliseconds(name) for name in ("host", "device", "vLLM")]
    return [
        f"{np.median(counts):,.0f}",
        f"{sent / 1e6:.3g}",
        *(f"{each:,.{int(each < 100)}f}" for each in times),
        f"{(times[0] + times[1]) / times[2]:.2f}",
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
        ["Sampling", "Scheme", "Median candidates", "MB off the device", "Host ms", "Device ms", "vLLM ms", "Ratio"],
        (
            [name, scheme, *measure(logits, open_rows(vocabulary, scheme, *settings), truncate, TopKTopPSampler())]
            for (name, settings), scheme in itertools.product(_SETTINGS.items(), ("token", "paper"))
        ),
    )


if __name__ == "__main__":
    main()
