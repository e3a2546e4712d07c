"""The offline `LLM` on each of vLLM's real model runners."""

import json
import math
import subprocess
import sys

import pytest

from tests.vllm_live.offline import SEEDED, STORY, TOKENS
from tests.vllm_live.server import KEY, environment


@pytest.fixture(scope="module", params=["V1", "V1, asynchronous", "V2"])
def seen(request, tmp_path_factory):
    result = tmp_path_factory.mktemp("offline") / "result"
    command = [sys.executable, "-m", "tests.vllm_live.offline", request.param, result]
    subprocess.run(command, env=environment(DISC_KEY=KEY), check=True)
    found = json.loads(result.read_text())
    assert (found["is_v2"], found["is_asynchronous"]) == (request.param == "V2", request.param != "V1")
    return found


@pytest.fixture(scope="module")
def served(keyed):
    def write(extra_args, **options):
        if isinstance(message := extra_args["disc_message"], bytes):
            extra_args = {"disc_message": message.hex(), "disc_message_type": "bytes"}
        return keyed.chat(STORY[0]["content"], TOKENS, extra_args, **options)

    answers = [*(write(**each) for each in SEEDED), keyed.chat(STORY[0]["content"], TOKENS, temperature=0)]
    return [answer.choices[0].token_ids for answer in answers]


def test_a_preempted_batch_gets_the_tokens_that_the_server_writes_one_by_one(seen, served):
    assert seen["tokens"] == served


def test_the_draw_is_from_the_distribution_that_vllm_samples(seen):
    assert len(seen["distributions"]) >= 25
    for ours, logprobs in seen["distributions"]:
        theirs = {token: math.exp(logprob) for token, logprob in logprobs.items() if logprob > -80}
        assert {token: ours[token] for token in theirs} == pytest.approx(theirs, abs=1e-5)
        assert len(theirs) >= 100 or {token for token in ours if ours[token] > math.exp(-80)} == set(theirs)


def test_a_greedy_request_is_refused(seen):
    assert "greedy decoding" in seen["refusal"]
