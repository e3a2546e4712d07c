"""A text of exactly the length asked for, so that texts can be compared."""

from collections.abc import Generator

from disc.models.token_loop import Draft
from disc.schemes.sampler import Sampler


def write_in_full(draft: Draft, sampler: Sampler | None = None) -> Generator[str, None, None]:
    """As the page lengthens a text: a chat model is asked for more, and any other may not end."""
    another_turn = (lambda: True) if draft.model.chats else None
    return draft.write(sampler, lambda: len(draft.steps) < draft.sampling.max_new_tokens, another_turn)
