"""What the tests change in a server's workers. vLLM imports this in each, for `--worker-extension-cls`."""

import os
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from vllm.v1.worker.gpu_model_runner import GPUModelRunner

from disc.core.keys import root_secret
from disc.integrations.vllm.requests import ActiveRequests, Row

_add, _draw, _keep_books = ActiveRequests.add, Row.drew, GPUModelRunner._bookkeeping_sync


def _add_with_own_key(active, index, params):
    """A server for each of a thousand keys would take a day."""
    key = (params.extra_args or {}).get("test_key")
    with patch.object(active, "_policy", replace(active._policy, root=root_secret(key)) if key else active._policy):
        return _add(active, index, params)


def _draw_on_record(row, token, probability):
    _draw(row, token, probability)
    with Path(os.environ["TEST_DRAWS"], str(os.getpid())).open("a") as add_draw:
        print(token, file=add_draw)


def _keep_books_without_generators(runner, *arguments):
    """After a chunk of a seeded prefill vLLM winds its own generator back, which on a CPU ends the engine."""
    with patch.object(runner.input_batch, "generators", {}):
        return _keep_books(runner, *arguments)


ActiveRequests.add, GPUModelRunner._bookkeeping_sync = _add_with_own_key, _keep_books_without_generators
if "TEST_DRAWS" in os.environ:
    Row.drew = _draw_on_record


class Extension:
    pass
