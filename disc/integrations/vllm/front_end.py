"""Refusals in the process that takes requests.

A logits processor's own check comes too late or never. It does not see the engine's settings, a beam search drops
`vllm_xargs` before it, and a stream has sent its status 200 by then. So checks go in front of vLLM's functions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from importlib import import_module
from typing import Any

from disc.integrations.vllm import log, refusals
from disc.integrations.vllm.marking import Policy

_REQUEST_CLASSES = {
    "openai.chat_completion": "ChatCompletionRequest",
    "openai.completion": "CompletionRequest",
    "openai.responses": "ResponsesRequest",
    "speech_to_text.transcription": "TranscriptionRequest",
    "speech_to_text.translation": "TranslationRequest",
}
_UNKNOWN_VERSION = (
    "DISC does not know this version of vLLM ({}), so it could leave text unmarked. Install a version that its manual "
    "names, or unset DISC_KEY and DISC_KEY_FILE."
)


@dataclass
class _Serving:
    """Of the latest engine in this process. vLLM checks a request without saying which engine it is for."""

    policy: Policy | None = None
    logprobs_mode: str = "raw_logprobs"


_serving = _Serving()


def _policy() -> Policy:
    return _serving.policy or Policy.from_environment()


def check_request(params: Any) -> None:
    refusals.check_request(params, _policy(), _serving.logprobs_mode)


def install() -> None:
    """The entry point in `vllm.general_plugins`, which vLLM calls early in each of its processes."""
    _if_version_allows(_watch_engines)


def _if_version_allows(step: Callable[[], None]) -> None:
    try:
        step()
    except (ImportError, AttributeError) as error:
        if Policy.from_environment().root is not None:
            raise RuntimeError(_UNKNOWN_VERSION.format(error)) from error
        log.debug("DISC has no key, and does not know this version of vLLM: %s", error)


@cache
def _watch_engines() -> None:
    processor = import_module("vllm.v1.engine.input_processor").InputProcessor
    start = processor.__init__

    @wraps(start)
    def checked_start(self: Any, vllm_config: Any, *arguments: Any, **named: Any) -> None:
        _if_version_allows(lambda: _open(vllm_config))
        start(self, vllm_config, *arguments, **named)

    processor.__init__ = checked_start


def _open(config: Any) -> None:
    policy = Policy.from_environment()
    refusals.check_engine(config, policy, import_module("vllm.platforms").current_platform)
    _serving.policy, _serving.logprobs_mode = policy, config.model_config.logprobs_mode
    _watch_requests()


@cache
def _watch_requests() -> None:
    for module, name in _REQUEST_CLASSES.items():
        request_class = getattr(import_module(f"vllm.entrypoints.{module}.protocol"), name)
        _check_result(request_class, "to_sampling_params", _check_sampling)
        if name != "ResponsesRequest":
            _check_result(request_class, "to_beam_search_params", _check_beams)

    offline = import_module("vllm.entrypoints.llm").LLM
    beam_search = offline.beam_search

    @wraps(beam_search)
    def checked_beam_search(*arguments: Any, **named: Any) -> Any:
        if _policy().default is not None:
            raise ValueError("DISC cannot put DISC_MESSAGE into a beam search. Use generate, or unset DISC_MESSAGE.")
        return beam_search(*arguments, **named)

    offline.beam_search = checked_beam_search


def _check_sampling(_request: Any, params: Any) -> None:
    check_request(params)


def _check_beams(request: Any, _params: Any) -> None:
    refusals.check_beam_search(request.vllm_xargs, _policy())


def _check_result(request_class: type, method: str, check: Callable[[Any, Any], None]) -> None:
    convert, bad_request = getattr(request_class, method), import_module("vllm.exceptions").VLLMValidationError

    @wraps(convert)
    def checked(request: Any, *arguments: Any, **named: Any) -> Any:
        params = convert(request, *arguments, **named)
        try:
            refusals.check_unknown_fields(request.model_extra)
            check(request, params)
        except ValueError as error:
            raise bad_request(str(error)) from None
        return params

    setattr(request_class, method, checked)
