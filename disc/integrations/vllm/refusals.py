"""The engines and the requests in which a mark would be lost. Each check raises a ValueError with the remedy."""

import os
from typing import Any

from disc.integrations.vllm.marking import NO_MARK, Marking, Policy, arguments_in

_GREEDY_BELOW = 1e-5
_PLUGIN_NAME = "disc"


def check_engine(config: Any, policy: Policy, platform: Any = None) -> None:
    """Refuse a server whose settings, or whose `platform` of vLLM's, would lose the mark."""
    if policy.root is None or config.model_config.runner_type == "pooling":
        return
    allowed_plugins = os.environ.get("VLLM_PLUGINS", _PLUGIN_NAME).split(",")
    obstacles = {
        "speculative decoding, which takes tokens that the mark did not choose. Remove --speculative-config": (
            config.speculative_config is not None
        ),
        "vLLM's own watermark, since only one can choose each token. Remove --watermark-config": (
            config.watermark_config is not None
        ),
        "sampling masks, which would show only the chosen token. Remove --return-sampling-mask": (
            config.model_config.return_sampling_mask
        ),
        "a diffusion model, which does not write token by token. Serve another model": config.model_config.is_diffusion,
        "a TPU, where vLLM runs no logits processors. Serve on another device": platform and platform.is_tpu(),
        "vLLM's standalone CPU runner, which loads no plug-in. Install Triton, or serve on an x86 CPU or a GPU": (
            # Only vLLM 0.36 and later have this. A platform itself answers None to any name, so its class is asked.
            hasattr(type(platform), "uses_standalone_cpu_model_runner") and platform.uses_standalone_cpu_model_runner()
        ),
        "vLLM's Rust front end, which would not check requests. Unset VLLM_USE_RUST_FRONTEND": (
            os.environ.get("VLLM_USE_RUST_FRONTEND", "0") != "0"
        ),
        f"a VLLM_PLUGINS that leaves out its checks. Add {_PLUGIN_NAME} to it": _PLUGIN_NAME not in allowed_plugins,
    }
    for obstacle, is_there in obstacles.items():
        if is_there:
            raise ValueError(f"DISC cannot mark text with {obstacle}, or unset DISC_KEY and DISC_KEY_FILE.")


def marking_of(params: Any, policy: Policy) -> Marking | None:
    """For vLLM's `SamplingParams`."""
    # vLLM scores with greedy requests for one token, which no mark could ever be in.
    is_for_scores = params.max_tokens == 1 and not arguments_in(params.extra_args)
    return None if is_for_scores else policy.marking_for(params.extra_args)


def check_request(params: Any, policy: Policy, logprobs_mode: str) -> None:
    """Refuse a request that is to be marked, but whose settings would lose the mark."""
    if marking_of(params, policy) is None:
        return
    if params.temperature < _GREEDY_BELOW or params.top_k == 1 or params.min_p >= 1:
        raise ValueError(
            "DISC hides its message in the model's random choices, and greedy decoding (temperature 0, top_k 1 or "
            f"min_p 1) makes none. Sample at a temperature of 0.7 or more{_or_do_without(policy)}."
        )
    if params.trace_decode_token_ids:
        raise ValueError(f"DISC cannot mark a replayed text. Leave trace_decode_token_ids out{_or_do_without(policy)}.")
    if logprobs_mode.startswith("processed") and (params.logprobs is not None or params.logprob_token_ids):
        raise ValueError(
            f"This server gives {logprobs_mode}, in which every token that DISC chose would look certain. "
            f"Leave logprobs out{_or_do_without(policy)}."
        )


def check_beam_search(extra_args: Any, policy: Policy) -> None:
    if policy.marking_for(extra_args) is not None:
        raise ValueError(
            "DISC cannot mark a beam search, which keeps the likeliest tokens rather than the chosen ones. "
            f"Sample instead{_or_do_without(policy)}."
        )


def check_unknown_fields(fields: Any) -> None:
    """The server ignores a field that it does not know, which would leave the answer unmarked."""
    if arguments_in(fields):
        raise ValueError('DISC\'s arguments belong inside vllm_xargs, as in {"vllm_xargs": {"disc_message": "hello"}}.')


def _or_do_without(policy: Policy) -> str:
    return "" if policy.locked else f', or ask for an unmarked answer with disc_scheme "{NO_MARK}" alone'
