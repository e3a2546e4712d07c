"""How each of vLLM's two model runners says which request a row is, and what it has written so far."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import torch

from disc.integrations.vllm.logits import Truncate, force_tokens
from disc.integrations.vllm.requests import ActiveRequests


class RunnerV1:
    """A request's index is its row, and changes. Its output is a list that vLLM extends."""

    def __init__(self, active: ActiveRequests, truncate: Truncate) -> None:
        self._active, self._truncate = active, truncate
        self._outputs: dict[int, Sequence[int]] = {}

    def update(self, changes: Any) -> None:
        for index in changes.removed:
            self._remove(index)
        for index, params, _, output in changes.added:
            self._remove(index)
            if self._active.add(index, params):
                self._outputs[index] = output
        for source, target, direction in changes.moved:
            if direction.name != "SWAP":
                self._remove(target)
            _swap(self._active.rows, source, target)
            _swap(self._outputs, source, target)

    def apply(self, logits: torch.Tensor) -> None:
        for index, row in self._active.rows.items():
            output = self._outputs[index]
            start = min(len(row), len(output))
            self._active.follow(row, start, output[start:])
        force_tokens(logits, self._active.rows, self._truncate, tempered=True)

    def _remove(self, index: int) -> None:
        self._active.remove(index)
        self._outputs.pop(index, None)


def _swap(table: dict[int, Any], first: int, second: int) -> None:
    table |= {new: table.pop(old) for old, new in ((first, second), (second, first)) if old in table}


class RunnerV2:
    """A request's index is a slot, which a step maps to a row. Its tokens are in a table on the device."""

    def __init__(self, active: ActiveRequests, truncate: Truncate, requests: Any) -> None:
        self._active, self._truncate, self._requests = active, truncate, requests

    def apply(self, logits: torch.Tensor, step: Any) -> None:
        requests, rows = self._requests, self._active.rows
        slots = {place: slot for place, slot in enumerate(step.idx_mapping_np.tolist()) if slot in rows}
        if not slots:
            return
        lengths = (step.pos + 1).tolist()
        # Until its prefill is done, what is sampled for a row is thrown away.
        slots = {place: slot for place, slot in slots.items() if lengths[place] >= requests.prefill_len.np[slot]}
        unseen = {}
        for place, slot in slots.items():
            prompt = int(requests.prompt_len.np[slot])
            unseen[slot] = range(min(prompt + len(rows[slot]), lengths[place]), lengths[place])
        tokens = iter(self._read(unseen))
        for slot, positions in unseen.items():
            start = positions.start - int(requests.prompt_len.np[slot])
            self._active.follow(rows[slot], start, list(islice(tokens, len(positions))))
        force_tokens(logits, {place: rows[slot] for place, slot in slots.items()}, self._truncate, tempered=False)

    def _read(self, positions: dict[int, range]) -> list[int]:
        """In one trip to the device."""
        cells = [(slot, position) for slot, some in positions.items() for position in some]
        if not cells:
            return []
        table = self._requests.all_token_ids.gpu
        where = torch.tensor(cells, device=table.device)
        return list(table[where[:, 0], where[:, 1]].tolist())
