"""Runs vLLM's offline `LLM` on the runner that the first argument names, and writes what it saw to the second.

V2 needs Triton, which has no backend for this CPU. Its interpreter runs the same kernels, at about a token a second.
"""

import itertools
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from tests.vllm_live.server import MODEL, stay_on_loopback

STORY = [{"role": "user", "content": "Tell me a story about a fox who is afraid of the dark."}]
SEEDED = [
    {"seed": 0, "extra_args": {"disc_message": b"\x07"}},
    {"seed": 1, "extra_args": {"disc_message": 11, "disc_scheme": "paper"}, "temperature": 1.2, "min_p": 0.002},
    {"seed": 2, "extra_args": {"disc_message": "hi"}, "temperature": 0.9, "top_k": 40, "top_p": 0.95},
    {"seed": 3, "extra_args": {"disc_message": "ada@example.org", "disc_scheme": "id"}},
]
TOKENS = 32


def interpret_triton():
    os.environ["TRITON_INTERPRET"] = "1"
    from triton.backends import backends
    from triton.runtime.interpreter import InterpreterBuilder

    def store(builder, pointers, value, mask, *rest):
        """The kernel for structured output gives its mask as integers, as the compiler allows."""
        return store_as_usual(builder, pointers, value, SimpleNamespace(data=mask.data.astype(bool)), *rest)

    store_as_usual, InterpreterBuilder.create_masked_store = InterpreterBuilder.create_masked_store, store
    with patch.dict(backends, cpu=SimpleNamespace(driver=None)):
        import vllm.triton_utils  # noqa: F401
    from vllm.v1.sample.ops import topk_topp_sampler

    # The interpreter cannot run this one kernel, so vLLM's version in torch stands in.
    topk_topp_sampler.HAS_TRITON = False


def schedule_asynchronously():
    """As on a GPU. The CPU platform would turn it off."""
    from vllm.platforms.cpu import CpuPlatform

    def update(config):
        update_as_usual(config)
        config.scheduler_config.async_scheduling = True

    update_as_usual, CpuPlatform.check_and_update_config = CpuPlatform.check_and_update_config, staticmethod(update)


def write_with_preemptions(llm):
    """Beside an unmarked request. All are thrown out once in their openings and once after."""
    from vllm import SamplingParams

    engine, step, steps = llm.llm_engine, llm.llm_engine.step, itertools.count(1)

    def step_or_preempt():
        if next(steps) in (7, 24):
            assert engine.reset_prefix_cache(reset_running_requests=True)
        return step()

    params = [SamplingParams(max_tokens=TOKENS, min_tokens=TOKENS, **each) for each in [*SEEDED, {"temperature": 0}]]
    with patch.object(engine, "step", step_or_preempt):
        return [list(each.outputs[0].token_ids) for each in llm.chat([STORY] * len(params), params)]


def distributions_side_by_side(llm):
    """DISC draws from a copy of the logits, so vLLM goes on to show what it samples from itself."""
    from vllm import SamplingParams
    from vllm.sampling_params import StructuredOutputsParams

    from disc.integrations.vllm import front_end, logits, runners

    distributions, force, ours = logits.distributions, runners.force_tokens, {}

    lengths = {}

    def force_on_a_copy(batch, rows, *rest, **named):
        lengths.update({row.settings.marking.message: len(row) for row in rows.values()})
        force(batch.clone(), rows, *rest, **named)

    def distributions_on_record(batch, row_settings, *rest, **named):
        columns = distributions(batch, row_settings, *rest, **named)
        for place, message in enumerate(each.marking.message for each in row_settings):
            ids = range(batch.shape[1]) if columns.ids is None else columns.ids[place].tolist()
            ours[message, lengths[message]] = dict(zip(ids, columns.values[place].tolist(), strict=True))
        return columns

    settings = [
        {"temperature": 0.7, "top_k": 20, "top_p": 0.9, "repetition_penalty": 1.3},
        {"temperature": 1.3, "min_p": 0.1, "frequency_penalty": 1.5, "presence_penalty": 1},
        {"temperature": 0.8, "top_p": 0.8, "min_tokens": 5, "logit_bias": {2: 30}},
        {"top_k": 30, "structured_outputs": StructuredOutputsParams(regex="[0-9]{12}")},
    ]
    params = [
        SamplingParams(max_tokens=8, logprobs=100, extra_args={"disc_message": number}, **each)
        for number, each in enumerate(settings)
    ]
    with (
        patch.object(front_end._serving, "logprobs_mode", "raw_logprobs"),
        patch.object(logits, "distributions", distributions_on_record),
        patch.object(runners, "force_tokens", force_on_a_copy),
    ):
        answers = llm.chat([STORY] * len(params), params)
    return [
        (ours[number, place], {token: each.logprob for token, each in theirs.items()})
        for number, answer in enumerate(answers)
        for place, theirs in enumerate(answer.outputs[0].logprobs)
    ]


def refusal(llm):
    from vllm import SamplingParams

    try:
        llm.generate("Once", SamplingParams(temperature=0, extra_args={"disc_message": "a"}))
    except Exception as error:
        return str(error)


def main(runner, result):
    stay_on_loopback()
    os.environ.update(VLLM_ENABLE_V1_MULTIPROCESSING="0", VLLM_USE_V2_MODEL_RUNNER=str(int(runner == "V2")))
    if runner == "V2":
        interpret_triton()
    if runner != "V1":
        schedule_asynchronously()
    from vllm import LLM

    if runner != "V2":
        import tests.vllm_live.worker_extension  # noqa: F401
    sizes = {"max_model_len": 256, "max_num_seqs": 5, "max_num_batched_tokens": 32, "max_logprobs": 100}
    llm = LLM(MODEL, dtype="float32", enforce_eager=True, logprobs_mode="processed_logprobs", **sizes)
    config = llm.llm_engine.vllm_config
    seen = {
        "is_v2": config.use_v2_model_runner,
        "is_asynchronous": config.scheduler_config.async_scheduling,
        "refusal": refusal(llm),
        "tokens": write_with_preemptions(llm),
        "distributions": distributions_side_by_side(llm),
    }
    Path(result).write_text(json.dumps(seen))


if __name__ == "__main__":
    main(*sys.argv[1:])
