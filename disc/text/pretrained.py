"""Loading through transformers with no model's own code run, and the words for a load that fails."""

import pickle
import threading
from typing import Any

_asking_is_off = threading.RLock()


class ShippedCodeError(OSError):
    """A model cannot be loaded without running code that comes with it."""


def load_pretrained(loader: Any, name: str, **options: Any) -> Any:
    """The package's only call of `from_pretrained`. It neither runs a model's own code nor asks whether it may."""
    from transformers import dynamic_module_utils

    with _asking_is_off:
        # A model made of parts loads them without passing the refusal on. With no time to answer, none of them asks.
        seconds, dynamic_module_utils.TIME_OUT_REMOTE_CODE = dynamic_module_utils.TIME_OUT_REMOTE_CODE, 0
        try:
            return loader.from_pretrained(name, trust_remote_code=False, **options)
        except ValueError as error:
            if "trust_remote_code" in str(error):
                raise ShippedCodeError("it needs Python code of its own") from error
            raise
        except pickle.UnpicklingError as error:
            raise ShippedCodeError("its pickled weights are damaged, or hold code") from error
        finally:
            dynamic_module_utils.TIME_OUT_REMOTE_CODE = seconds


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)[:200].rstrip(".")


def cannot_load(what: str, name: str, error: Exception) -> str:
    if isinstance(error, ShippedCodeError):
        return (
            f"Could not load the {what} {name!r}: {error}, and DISC never runs code that comes with a model. "
            "If you trust it, load it yourself with transformers, and pass the object to Watermark, Writer or Reader."
        )
    return (
        f"Could not load the {what} {name!r}: {first_line(error)}. Give a Hugging Face model's name or a folder that "
        "holds one, and check the network connection. A gated model also needs HF_TOKEN."
    )
