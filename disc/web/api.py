"""The named endpoints `generate` and `detect`."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import gradio as gr
from gradio.events import api

from disc.core.errors import EXPECTED_ERRORS
from disc.models.presets import prompt_for
from disc.schemes import IdScheme
from disc.web import limits, requests
from disc.web.host import Host
from disc.web.runtime import detecting, writing
from disc.web.runtime.jobs import Waiting
from disc.web.runtime.visitors import FairBlocks
from disc.write_options import OPTION_NAMES, WriteOptions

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
        elif given[place] is None:
            values[place] = each.default
    return values


def add_endpoints(host: Host) -> None:
    def generate(
        prompt: str | list[dict[str, Any]],
        message: str,
        key: str = "",
        scheme: str = "token",
        message_bits: int = 4,
        max_new_tokens: int | None = None,
        until_read: bool = WriteOptions.until_read,
        temperature: float | None = None,
        top_k: int = WriteOptions.top_k,
        top_p: float = WriteOptions.top_p,
        seed: int | None = None,
        model: str = "",
        with_model: bool = WriteOptions.with_model,
        system: str | None = None,
        chat: bool = WriteOptions.chat,
        template_options: dict[str, Any] | None = None,
        min_p: float | None = None,
        min_new_tokens: int = WriteOptions.min_new_tokens,
        list_size: int = IdScheme.list_size,
    ) -> Iterator[dict[str, Any]]:
        """Write text that hides `message`. Updates hold the text so far, and the last holds the whole result."""
        options = {name: value for name, value in locals().items() if name in OPTION_NAMES}
        with _errors_for_clients():
            typed = str(message) if isinstance(message, int) else message
            request = host.write_request(model, prompt, key, typed, scheme, message_bits, **options)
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
        with_model: bool = True,
        system: str | None = None,
        chat: bool = True,
        template_options: dict[str, Any] | None = None,
        among: list[str | int] | None = None,
        old_keys: list[str] | None = None,
    ) -> dict[str, Any]:
        """Look for the watermark in `text`, and read its message. An id is found only `among` a list of them."""
        with _errors_for_clients():
            # Of several models, none is waited for if the text reads without it.
            use: requests.ModelUse = "no" if not with_model else "yes" if model else "if needed"
            asked = prompt_for(model or host.models[0], prompt, system, chat, template_options)
            request = host.open_detect_request(text, key, model, message_bits, fpr, use, scheme, asked)
            request = replace(request, ids=limits.checked_ids(among), old_keys=limits.checked_old_keys(old_keys))
            return portable(detecting.detect(request).to_dict(curves=curves))

    api(generate, api_name="generate", **limits.MODEL_LANE)
    api(detect, api_name="detect", **limits.DETECT_LANE)
