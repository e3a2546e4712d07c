"""The entry point in `vllm.logits_processors`: one class, since both model runners load it and want their own base."""

from contextlib import suppress
from importlib import import_module
from typing import Any

import torch

from disc.core.keys import WEAK_KEY
from disc.integrations.vllm import front_end, log
from disc.integrations.vllm.logits import Columns, narrowed
from disc.integrations.vllm.marking import Policy
from disc.integrations.vllm.refusals import check_engine
from disc.integrations.vllm.requests import ActiveRequests
from disc.integrations.vllm.runners import RunnerV1, RunnerV2
from disc.text.vocabulary import Vocabulary, load_vocabulary


def _interfaces() -> list[type]:
    """Old versions of vLLM have only V1's, and new ones only V2's."""
    found = []
    for package in ("vllm.v1.sample", "vllm.v1.worker.gpu.sample"):
        with suppress(ModuleNotFoundError):
            found.append(import_module(f"{package}.logits_processor").LogitsProcessor)
    return found


class DiscProcessor(*_interfaces()):  # type: ignore[misc]
    """V1 makes it with a device and a flag for pinned memory, and V2 with its table of requests."""

    def __init__(self, vllm_config: Any, *arguments: Any, **named: Any) -> None:
        policy = Policy.from_environment()
        check_engine(vllm_config, policy)
        if policy.root is None:
            self._active = ActiveRequests(policy, None, "")
        else:
            self._active = ActiveRequests(policy, _vocabulary(vllm_config.model_config), _seed(vllm_config))
            log.info("DISC has a key, and marks %s.", _scope(policy))
            if policy.root.is_weak:
                log.warning("DISC: %s", WEAK_KEY)
        self._v1 = RunnerV1(self._active, _truncate)
        self._v2 = RunnerV2(self._active, _truncate, arguments[0] if arguments else named.get("req_states"))

    @classmethod
    def validate_params(cls, sampling_params: Any) -> None:
        front_end.check_request(sampling_params)

    def is_argmax_invariant(self) -> bool:
        """V1 then calls it after penalties, temperature and min-p. No marked request is greedy."""
        return True

    def update_state(self, batch_update: Any) -> None:
        if batch_update is not None:
            self._v1.update(batch_update)

    def add_request(self, req_idx: int, sampling_params: Any) -> bool:
        return self._active.add(req_idx, sampling_params)

    def apply(self, logits: torch.Tensor, ctx: Any = None) -> torch.Tensor:
        if ctx is None:
            self._v1.apply(logits)
        else:
            self._v2.apply(logits, ctx)
        return logits


def _seed(config: Any) -> str:
    """For the openings. An engine's workers share it, and unless the operator gave a seed, no other engine does."""
    parallel, seed = config.parallel_config, config.model_config.seed
    # Workers that were started one by one each make their own `instance_id`.
    is_started_in_parts = parallel.nnodes_within_dp > 1 or parallel.distributed_executor_backend == "external_launcher"
    if is_started_in_parts and not seed:
        log.warning("DISC: give each replica and each restart its own --seed, or they repeat each other's openings.")
    return f"{seed if seed or is_started_in_parts else config.instance_id}/{parallel.data_parallel_index}"


def _truncate(logits: torch.Tensor, k: torch.Tensor | None, p: torch.Tensor | None) -> Columns:
    # Imported late, since it brings Triton, which the process that takes requests should do without.
    own = import_module("vllm.v1.sample.ops.topk_topp_sampler").apply_top_k_top_p
    return Columns(own(logits, k, p)) if import_module("vllm.triton_utils").HAS_TRITON else narrowed(own, logits, k, p)


def _vocabulary(model_config: Any) -> Vocabulary:
    """vLLM's own tokenizer is at the right revision. If it has none of Hugging Face's kind, the name must do."""
    tokenizer = import_module("vllm.tokenizers").cached_tokenizer_from_config(model_config)
    return load_vocabulary(tokenizer if hasattr(tokenizer, "backend_tokenizer") else model_config.tokenizer)


def _scope(policy: Policy) -> str:
    if policy.default is None:
        return "the answers to requests that name a message"
    return f"every answer with DISC_MESSAGE{'' if policy.locked else ', unless its request says otherwise'}"
