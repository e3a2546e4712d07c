"""Under each runner's way of batching, an answer is what it would have been alone."""

import logging
import math
import random
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from disc.integrations.vllm.marking import Marking, Policy
from disc.integrations.vllm.requests import ActiveRequests
from disc.integrations.vllm.runners import RunnerV1, RunnerV2
from disc.schemes import TokenScheme
from disc.text.vocabulary import load_vocabulary
from tests.integrations.vllm.stand_ins import KEYED, forced, params, truncate
from tests.support import GPT2, word_tokens

WIDTH, PROMPT, SLOTS = 4000, 5, 4


@cache
def logits_after(recent, choices):
    generator, logits = np.random.default_rng([*recent, 1]), torch.full((WIDTH,), -math.inf)
    words = generator.choice(word_tokens()[word_tokens() < WIDTH], choices, replace=False)
    logits[words] = torch.tensor(generator.normal(size=choices), dtype=torch.float32)
    return logits


@dataclass(eq=False)
class Request:
    params: SimpleNamespace
    length: int = 30
    choices: int = 8
    output: list = field(default_factory=list)
    chunks_left: int = 0

    def logits(self):
        """In the middle of a prefill they belong to some token of the prompt."""
        return logits_after((0, self.chunks_left) if self.chunks_left else tuple(self.output[-3:]), self.choices)

    def take(self, logits):
        if self.chunks_left:
            self.chunks_left -= 1
        else:
            self.output.append(int(logits.argmax()))


class EngineV1:
    """Rows close up and swap. With `is_late`, each new token shows as -1."""

    def __init__(self, active, is_late=False):
        self.runner, self.is_late = RunnerV1(active, truncate), is_late
        self.batch, self.shown = [], {}

    def step(self, wanted, dice):
        batch = [each if each in wanted else None for each in self.batch]
        emptied, added, moved = [place for place, each in enumerate(batch) if each is None], [], []
        for request in (each for each in wanted if each not in batch):
            place = emptied.pop(0) if emptied else len(batch)
            batch[place : place + 1], self.shown[request] = [request], request.output[:]
            added.append((place, request.params, None, self.shown[request]))
        while None in batch:
            if (last := batch.pop()) is not None:
                moved.append((len(batch), batch.index(None), SimpleNamespace(name="UNIDIRECTIONAL")))
                batch[batch.index(None)] = last
        if dice and len(batch) > 1:
            first, second = dice.sample(range(len(batch)), 2)
            batch[first], batch[second] = batch[second], batch[first]
            moved.append((first, second, SimpleNamespace(name="SWAP")))
        self.batch = batch
        self.runner.update(SimpleNamespace(removed=emptied, added=added, moved=moved))
        self.runner.apply(logits := torch.stack([each.logits() for each in batch]))
        for request, row in zip(batch, logits, strict=True):
            request.take(row)
            self.shown[request] += [-1 if self.is_late else each for each in request.output[len(self.shown[request]) :]]
        return dict(zip(batch, logits, strict=True))


class EngineV2:
    """Slots are used again, with no word that a request has left, and rows come in any order."""

    def __init__(self, active):
        lengths = {name: SimpleNamespace(np=np.zeros(SLOTS, np.int32)) for name in ("prompt_len", "prefill_len")}
        self.table = SimpleNamespace(all_token_ids=SimpleNamespace(gpu=torch.zeros(SLOTS, 400).int()), **lengths)
        self.active, self.runner, self.slots = active, RunnerV2(active, truncate, self.table), {}

    def step(self, wanted, dice):
        self.slots = {request: slot for request, slot in self.slots.items() if request in wanted}
        for request in (each for each in wanted if each not in self.slots):
            free = sorted(set(range(SLOTS)) - set(self.slots.values()))
            slot = self.slots[request] = dice.choice(free) if dice else free[0]
            self.table.prompt_len.np[slot], self.table.prefill_len.np[slot] = PROMPT, PROMPT + len(request.output)
            self.active.add(slot, request.params)
        batch = dice.sample(wanted, len(wanted)) if dice else wanted
        for request in batch:
            written = torch.tensor(request.output)
            self.table.all_token_ids.gpu[self.slots[request], PROMPT : PROMPT + len(written)] = written
        positions = torch.tensor([PROMPT + len(each.output) - each.chunks_left - 1 for each in batch])
        step = SimpleNamespace(idx_mapping_np=np.array([self.slots[each] for each in batch]), pos=positions)
        self.runner.apply(logits := torch.stack([each.logits() for each in batch]), step)
        for request, row in zip(batch, logits, strict=True):
            request.take(row)
        return dict(zip(batch, logits, strict=True))


ENGINES = {"V1": EngineV1, "V1, asynchronous": lambda active: EngineV1(active, is_late=True), "V2": EngineV2}


@pytest.fixture(params=ENGINES)
def new_engine(request):
    return lambda seed="0", policy=KEYED: ENGINES[request.param](ActiveRequests(policy, load_vocabulary(GPT2), seed))


def run(engine, requests, dice=None):
    """With `dice`, requests are preempted, prefilled in chunks, and now and then lose their last token."""
    running = []
    while waiting := [each for each in requests if len(each.output) < each.length]:
        stay = [each for each in running if each in waiting and not (dice and dice.random() < 0.2)]
        new = [each for each in waiting if each not in running][: SLOTS - len(stay)]
        for request in new if dice else []:
            request.chunks_left = dice.randrange(3)
            del request.output[len(request.output) - (dice.random() < 0.2) :]
        if running := stay + new:
            engine.step(running, dice)
        else:
            engine.step([Request(params())], dice)
    return [each.output for each in requests]


def seeded_requests():
    return [
        Request(params("one", seed=1)),
        Request(params("one", seed=2), length=12),
        Request(params(3, disc_scheme="paper", seed=1)),
        Request(params()),
        Request(params(3, disc_scheme="paper", seed=4, top_p=0.9), choices=3),
        Request(params(b"two", seed=1, top_k=4), choices=600),
        Request(params("dense", seed=5), choices=600, length=15),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_no_batching_changes_an_answer(new_engine, seed, caplog):
    alone = [run(EngineV1(ActiveRequests(KEYED, load_vocabulary(GPT2), "")), [each])[0] for each in seeded_requests()]
    assert run(new_engine(), seeded_requests(), random.Random(seed)) == alone
    assert not caplog.records


def test_answers_without_seeds_differ_read_and_are_the_same_on_every_worker(new_engine, watermark):
    def answers(seed):
        shared, paper = params("hi"), params(11, disc_scheme="paper")
        requests = [
            Request(each, length=130, choices=200) for each in (shared, shared, paper, params("Ada", disc_scheme="id"))
        ]
        return run(new_engine(seed), requests, random.Random(0))

    first = answers("0")
    assert first[0][:5] != first[1][:5]
    found = [watermark.detect(load_vocabulary(GPT2).decode(each), among=["Ada", "Ben"]) for each in first]
    assert [each.message for each in found] == ["hi", "hi", 11, "Ada"]
    assert answers("0") == first
    assert run(new_engine("1"), [Request(params("hi"), length=5, choices=200)])[0] not in [each[:5] for each in first]


def test_a_request_without_a_message_is_untouched_where_a_marked_one_was(new_engine):
    engine, marked, plain = new_engine(), Request(params("a")), Request(params())
    engine.step([Request(params("b"))], None)
    for batch in ([plain], [plain, marked]):
        before = plain.logits()
        after = engine.step(batch, None)
        assert torch.equal(after[plain], before)
    assert forced(after[marked]) is not None


def test_the_mark_goes_on_after_tokens_that_vllm_forced(watermark):
    engine, request = EngineV2(ActiveRequests(KEYED, load_vocabulary(GPT2), "")), Request(params("hi"), choices=200)
    for place in range(100):
        engine.step([request], None)
        if place in (1, 30):
            request.output[-1] = int(word_tokens()[place])
    assert watermark.detect(load_vocabulary(GPT2).decode(request.output)).message == "hi"


def test_trouble_in_the_engine_is_logged_and_not_raised(new_engine, caplog):
    caplog.set_level(logging.WARNING, "vllm.disc")
    request = Request(params("x" * 33))
    assert forced(new_engine(policy=Policy(KEYED.root, Marking("a", TokenScheme()))).step([request], None)[request])
    run(new_engine(policy=Policy()), [Request(params("a"), length=1)])
    run(new_engine(), [Request(params("a"), length=6, output=[262, 290, 286])])
    run(new_engine(), [Request(params("a"), length=102, choices=1) for _ in range(3)])
    expected = ["33 bytes", "no DISC key", "no record of its opening", "so far: 1.", "so far: 2."]
    assert all(words in logged for words, logged in zip(expected, caplog.messages, strict=True))
