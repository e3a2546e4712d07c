"""The ways to hide a message. A new one is a folder with a `Scheme` in it, and an entry in `DEFAULTS` below.

base.py          all that the rest of the package may ask of a scheme. Start here
sampler.py       what a scheme gives a writer; result.py has what its search gives back
likelihood.py    what the schemes need to read with a model's help
paper/, token/   DISC as published, and DISC on whole tokens
ids/             the token scheme's race, for one id from a list
"""

from disc.schemes.base import Scheme
from disc.schemes.ids import IdScheme
from disc.schemes.paper import PaperScheme
from disc.schemes.token import TokenScheme

__all__ = ["DEFAULTS", "IdScheme", "PaperScheme", "Scheme", "TokenScheme", "named", "resolve", "with_defaults"]

DEFAULTS: dict[str, Scheme] = {scheme.name: scheme for scheme in (TokenScheme(), PaperScheme(), IdScheme())}


def resolve(scheme: Scheme | str | None) -> Scheme:
    """The scheme itself, or the default settings of the one named. None stands for the token scheme."""
    scheme = TokenScheme.name if scheme is None else scheme
    if isinstance(scheme, Scheme):
        return scheme
    if isinstance(scheme, str) and scheme in DEFAULTS:
        return DEFAULTS[scheme]
    *others, last = [*map(repr, DEFAULTS), *(f"{type(each).__name__}(...)" for each in DEFAULTS.values())]
    raise ValueError(f"Unknown scheme {scheme!r:.40}. Use {', '.join(others)} or {last}.")


def with_defaults(scheme: Scheme) -> list[Scheme]:
    """What a reader would try who knows these settings, but not which scheme was used."""
    return list((DEFAULTS | {scheme.name: scheme}).values())


def named(name: str | None, message_bits: int, list_size: int = IdScheme.list_size) -> list[Scheme]:
    """The scheme called `name`, or all for None, as the page and the command line choose them."""
    sized = {name: each.with_message_bits(message_bits).with_list_size(list_size) for name, each in DEFAULTS.items()}
    return list(sized.values()) if name is None else [sized[resolve(name).name]]
