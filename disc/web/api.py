"""The named endpoints `generate` and `detect`."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import gradio as gr
from gradio.events import api

from disc.core.errors import EXPECTED_ERRORS
from disc.models.sampling import Sampling
from disc.schemes import IdScheme
from disc.text.prompt import Prompt
from disc.web import limits, requests
from disc.web.host import Host
from disc.web.runtime import detecting, writing
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.visitors import FairBlocks

_LARGEST_EXACT_NUMBER = 2**53


@contextmanager
def _errors_for_clients() -> Iterator[None]:
    try:
        yield
    except EXPECTED_ERRORS as error:
        raise gr.Error(str(error), print_exception=False) from None


def portable(result: dict[str, Any]) -> dict[str, Any]:
    """Numbers that JavaScript would round become digits in a string; `message_type` still says integer."""
    marks = {"marks": list(map(portable, result["marks"]))} if "marks" in result else {}
    return {
        name: str(value) if isinstance(value, int) and value > _LARGEST_EXACT_NUMBER else value
        for name, value in result.items()
    } | marks


class TolerantBlocks(FairBlocks):
    """Gives an endpoint its default for each value that a client leaves out, or sends as null.

    Gradio refuses a call with too few values, so a new argument would break clients that post a plain list.
    """

    async def preprocess_data(self, block_fn: Any, inputs: list[Any], *more: Any, **named: Any) -> Any:
        if block_fn.api_visibility == "public":
            inputs = _with_defaults(inputs, list(inspect.signature(block_fn.fn).parameters.values()))
        return await super().preprocess_data(block_fn, inputs, *more, **named)


def _with_defaults(given: list[Any], parameters: list[inspect.Parameter]) -> list[Any]:
    values = list(given)
    for place, each in enumerate(parameters):
        if each.default is each.empty:
            continue
        if place >= len(given):
            values.append(each.default)
        elif given[place] is None and each.name != "until_read":  # Released clients turn that off with null.
            values[place] = each.default
    return values


def add_endpoints(host: Host) -> None:
    def generate(
        prompt: str | list[dict[str, Any]],
        message: str,
        key: str = "",
        scheme: str = "token",
        message_bits: int = 4,
        max_new_tokens: int = Sampling.max_new_tokens,
        until_read: bool = True,
        temperature: float = Sampling.temperature,
        top_k: int = Sampling.top_k,
        top_p: float = Sampling.top_p,
        seed: int | None = None,
        model: str = "",
        with_model: bool = False,
        system: str = "",
        chat: bool = True,
        template_options: dict[str, Any] | None = None,
        min_p: float = Sampling.min_p,
        min_new_tokens: int = Sampling.min_new_tokens,
        list_size: int = IdScheme.list_size,
    ) -> Iterator[dict[str, Any]]:
        """Write text that hides `message`. Updates hold the text so far, and the last holds the whole result."""
        with _errors_for_clients():
            until_read, with_model = bool(until_read), bool(with_model)
            sampling = Sampling(
                max_new_tokens, min_new_tokens, temperature, top_k, top_p, seed, until_read, with_model, min_p
            )
            asked = Prompt.of("" if prompt is None else prompt, system, chat, template_options)
            typed = str(message) if isinstance(message, int) else message
            request = host.write_request(
                model or host.endpoint_model, asked, sampling, key, typed, scheme, message_bits
            )
            request = replace(request, scheme=request.scheme.with_list_size(list_size))
            for progress in writing.write(request):
                if isinstance(progress, Waiting):
                    yield {"text": "", "tokens": 0, "place": progress.place}
                elif progress.result:
                    yield progress.result.to_dict() | {"warnings": [*request.notes, *progress.warnings]}
                else:
                    yield {"text": progress.text, "tokens": progress.tokens, "place": progress.place}

    def detect(
        text: str,
        key: str = "",
        scheme: str = "",
        message_bits: int = 4,
        fpr: float = 1e-3,
        prompt: str | list[dict[str, Any]] = "",
        curves: bool = False,
        model: str = "",
        with_model: bool = False,
        system: str = "",
        chat: bool = True,
        template_options: dict[str, Any] | None = None,
        among: list[str | int] | None = None,
        old_keys: list[str] | None = None,
    ) -> dict[str, Any]:
        """Look for the watermark in `text`, and read its message. An id is found only `among` a list of them."""
        with _errors_for_clients():
            use: requests.ModelUse = "yes" if with_model else "no"
            asked = Prompt.of("" if prompt is None else prompt, system, chat, template_options)
            request = host.detect_request(
                text, key, model or host.endpoint_model, message_bits, fpr, use, scheme, asked
            )
            request = replace(request, ids=limits.checked_ids(among), old_keys=limits.checked_old_keys(old_keys))
            return portable(detecting.detect(request).to_dict(curves=curves))

    api(generate, api_name="generate", **limits.MODEL_LANE)
    api(detect, api_name="detect", **limits.DETECT_LANE)
