"""What the plug-in sees of vLLM, for tests that run without it. tests/vllm_live has the real thing."""

import math
from types import SimpleNamespace

import torch

from disc.core.keys import root_secret
from disc.integrations.vllm.logits import Columns
from disc.integrations.vllm.marking import Policy

KEY = "the test key"
KEYED = Policy(root_secret(KEY))


def params(message=None, **settings):
    """The `disc_` settings go into `extra_args`."""
    extra = {name: settings.pop(name) for name in list(settings) if name.startswith("disc_")}
    extra |= {} if message is None else {"disc_message": message}
    usual = {"temperature": 1.0, "min_p": 0.0, "top_k": 0, "top_p": 1.0, "seed": None, "max_tokens": 16}
    unused = dict.fromkeys(["logprobs", "logprob_token_ids", "trace_decode_token_ids"])
    return SimpleNamespace(**usual | unused | settings, extra_args=extra or None)


def engine_config(speculative_config=None, watermark_config=None, **model):
    usual = {"runner_type": "generate", "return_sampling_mask": False, "is_diffusion": False, "seed": 0}
    return SimpleNamespace(
        speculative_config=speculative_config,
        watermark_config=watermark_config,
        model_config=SimpleNamespace(**usual | {"logprobs_mode": "raw_logprobs"} | model),
        parallel_config=SimpleNamespace(data_parallel_index=0, nnodes_within_dp=1, distributed_executor_backend="mp"),
        instance_id="1",
    )


def top_k_top_p(logits, k, p):
    """Top-k keeps all that tie for its last place. Top-p drops tied tokens in the order of their ids."""
    for place, row in enumerate(logits):
        alive = (row > -math.inf).nonzero()[:, 0]
        if k is not None and k[place] < len(alive):
            row[row < row[alive].topk(int(k[place])).values[-1]] = -math.inf
        if p is not None:
            rising = alive[row[alive].argsort(stable=True)]
            row[rising[:-1][row[rising].double().softmax(0).cumsum(0)[:-1] <= 1 - p[place]]] = -math.inf
    return logits


def truncate(logits, k, p):
    return Columns(top_k_top_p(logits, k, p))


def forced(row):
    """The one token that a row of logits allows, or None if it allows more."""
    allowed = torch.isfinite(row).nonzero()
    return int(allowed) if len(allowed) == 1 else None
