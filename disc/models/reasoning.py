"""Tells a reasoning model's thinking, which a person throws away, from its answer."""

_TAGS = {"<think>": "</think>", "<thinking>": "</thinking>", "<seed:think>": "</seed:think>", "[THINK]": "[/THINK]"}

NO_THINKING = {"enable_thinking": False, "thinking": False}
"""The options by which chat templates turn reasoning off. A template ignores those that it does not know."""


class Reasoning:
    """Follows a text's first tokens, until it is clear where the answer begins.

    prompt_end: the prompt's last words, since some templates open the block themselves.
    """

    def __init__(self, prompt_end: str) -> None:
        self._seen = next((tag for tag in _TAGS if prompt_end.rstrip().endswith(tag)), "")
        self.is_over = False
        """Whether the next token belongs to the answer."""

    @property
    def closing_tag(self) -> str | None:
        """None if the model has not begun to think."""
        return next((closing for opening, closing in _TAGS.items() if self._seen.startswith(opening)), None)

    def add(self, piece: str) -> None:
        """`piece` spells the next token, even if that is a special one."""
        self._seen = (self._seen + piece).lstrip()
        if closing := self.closing_tag:
            self.is_over = closing in self._seen
        else:
            self.is_over = not any(tag.startswith(self._seen) for tag in _TAGS)
