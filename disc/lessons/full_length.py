"""A text of exactly the length asked for, so that texts can be compared."""

from collections.abc import Generator
from dataclasses import dataclass

from disc.models.token_loop import Draft
from disc.schemes.sampler import Sampler


@dataclass
class _FullLength:
    limit: int
    is_met: bool = False

    def ends_before(self, token: int) -> bool:
        return False


def write_in_full(draft: Draft, sampler: Sampler | None = None) -> Generator[str, None, None]:
    """As the page lengthens a text: a chat's answer goes on in a new paragraph, and any other text may not end."""
    return draft.write(sampler, _FullLength(draft.sampling.max_new_tokens))
