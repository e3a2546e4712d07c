"""Makes transformers' continuous batching refuse the watermark, which it would otherwise lose without a word.

`generate_batch` drops keyword arguments that it does not know, and a manager kept from an earlier call ignores new
settings. Neither calls any code of ours, so the check is put in front of the two functions that give out a manager.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

REFUSAL = (
    "DISC cannot be used with continuous batching (generate_batch, or a paged cache): it does not tell a watermark "
    "which text a token belongs to. Use model.generate, with a padded batch for several prompts."
)


def refuse(config_type: type) -> None:
    """From now on, a call that has a `config_type` among its settings raises. Other calls run as before."""
    from transformers.generation.continuous_batching import ContinuousBatchingManager, ContinuousMixin

    for owner, name in ((ContinuousMixin, "init_continuous_batching"), (ContinuousBatchingManager, "__init__")):
        setattr(owner, name, _checked(getattr(owner, name), config_type))


def _checked(function: Callable[..., Any], config_type: type) -> Callable[..., Any]:
    @wraps(function)
    def checked(*arguments: Any, **named: Any) -> Any:
        for given in (*arguments, *named.values(), *_dropped_by_generate_batch()):
            settings = getattr(given, "generation_config", given)
            if isinstance(getattr(settings, "watermarking_config", settings), config_type):
                raise ValueError(REFUSAL)
        return function(*arguments, **named)

    return checked


def _dropped_by_generate_batch() -> list[Any]:
    """From its stack frame. Wrapping it would come too late for `generate_batch(..., watermarking_config=embed(…))`."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_qualname != "ContinuousMixin.generate_batch":
        frame = frame.f_back
    return list(frame.f_locals.get("kwargs", {}).values()) if frame else []
