"""The two schemes behind one pair of calls."""

from disc.core.messages import Message, Payload
from disc.core.prf import Secret
from disc.schemes import paper
from disc.schemes.base import Finding, Sampler
from disc.schemes.paper import PaperSampler, PaperScheme
from disc.schemes.token import TokenSampler, TokenScheme
from disc.schemes.token import search as token_search
from disc.text.reading import Reading
from disc.text.vocabulary import Vocabulary

__all__ = ["DEFAULTS", "PaperScheme", "Scheme", "TokenScheme", "as_read", "find", "make_sampler", "named", "resolve"]

Scheme = PaperScheme | TokenScheme

DEFAULTS: dict[str, Scheme] = {"token": TokenScheme(), "paper": PaperScheme()}


def resolve(scheme: Scheme | str) -> Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    if isinstance(scheme, str) and scheme in DEFAULTS:
        return DEFAULTS[scheme]
    raise ValueError(f"Unknown scheme {scheme!r:.40}. Use 'token', 'paper', TokenScheme(...) or PaperScheme(...).")


def named(name: str | None, message_bits: int) -> list[Scheme]:
    """The scheme called `name`, or both for None, as the page and the command line choose them."""
    both: dict[str, Scheme] = DEFAULTS | {"paper": PaperScheme(message_bits)}
    return list(both.values()) if name is None else [both[resolve(name).name]]


def as_read(message: Message, scheme: Scheme) -> Message:
    """The message as detection returns it, in a built-in type. A message that the scheme cannot carry is an error."""
    return paper.check_message(scheme, message) if isinstance(scheme, PaperScheme) else Payload.of(message).message()


def make_sampler(root: Secret, vocabulary: Vocabulary, scheme: Scheme, message: Message) -> Sampler:
    if isinstance(scheme, PaperScheme):
        return PaperSampler(root, vocabulary, scheme, message)
    return TokenSampler(root, vocabulary, scheme, message)


def find(root: Secret, reading: Reading, scheme: Scheme) -> Finding:
    if isinstance(scheme, PaperScheme):
        return paper.detect(root, reading, scheme)
    return token_search.detect(root, reading, scheme)
