"""What an answer is to carry: the operator's settings, from the environment, and a request's own arguments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from disc import environment, schemes
from disc.core.keys import root_secret
from disc.core.messages import Message, check_type, is_digits, is_whole_number
from disc.core.prf import Secret
from disc.schemes import PaperScheme, Scheme, TokenScheme

NO_MARK = "none"
_SCHEME_ARGUMENTS = ("disc_scheme", "disc_message_bits")
_ARGUMENTS = ("disc_message", "disc_message_type", *_SCHEME_ARGUMENTS)
_SWITCH = {"1": True, "true": True, "0": False, "false": False}
_LOCKED = (
    "This server puts its own DISC message into every answer, and a request may not change or drop it. "
    "Leave the disc_ arguments out. Its operator can allow them with DISC_MESSAGE_LOCKED=0."
)


@dataclass(frozen=True)
class Marking:
    """The message that one answer is to carry, and by which scheme."""

    message: Message = field(repr=False)
    scheme: Scheme


@dataclass(frozen=True)
class Policy:
    """The operator's settings.

    root: None without a key.
    default: for requests that name no message.
    locked: whether they may not name another, or none. So it is, unless the operator says otherwise.
    usual_scheme: the scheme and its bits, as a request would give them, for requests that do not.
    """

    root: Secret | None = None
    default: Marking | None = None
    locked: bool = False
    usual_scheme: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_environment(cls) -> Self:
        root = root_secret(key) if (key := environment.key()) else None
        given = {name: value for name in _ARGUMENTS if (value := environment.exactly(name.upper()))}
        switch = environment.setting("MESSAGE_LOCKED")
        locked = _SWITCH.get(switch.lower()) if switch else "disc_message" in given
        if root is None:
            if "disc_message" in given:
                raise ValueError("DISC_MESSAGE is set, but there is no key. Set DISC_KEY or DISC_KEY_FILE as well.")
            return cls()
        if locked is None:
            raise ValueError("DISC_MESSAGE_LOCKED must be 1 or 0.")
        if locked and "disc_message" not in given:
            raise ValueError("DISC_MESSAGE_LOCKED is set, but there is no message to lock. Set DISC_MESSAGE as well.")
        try:
            scheme = _scheme(given)
            default = _marking(scheme, given) if "disc_message" in given else None
        except ValueError as error:
            raise ValueError(f"{error} Check {', '.join(map(str.upper, given))}.") from None
        return cls(root, default, locked, {name: given[name] for name in _SCHEME_ARGUMENTS if name in given})

    def marking_for(self, extra_args: Mapping[str, Any] | None) -> Marking | None:
        """None leaves the request untouched. One that cannot have what it asks for is a ValueError."""
        given = arguments_in(extra_args)
        if not given:
            return self.default
        _check_names(given)
        marking = None if given == {"disc_scheme": NO_MARK} else self._asked_for(given)
        if self.locked and marking != self.default:
            raise ValueError(_LOCKED)
        return marking

    def _asked_for(self, given: dict[str, Any]) -> Marking:
        if self.root is None:
            raise ValueError(
                "This server has no DISC key, so it cannot hide a message. Its operator must set DISC_KEY or "
                "DISC_KEY_FILE. For an unmarked answer, leave the disc_ arguments out."
            )
        if given.get("disc_scheme") == NO_MARK:
            raise ValueError(f'disc_scheme "{NO_MARK}" asks for no mark. Give it alone, or name a real scheme.')
        if "disc_message" not in given:
            raise ValueError(f"The request has {' and '.join(given)}, but no disc_message. Add one.")
        return _marking(_scheme(self.usual_scheme | given), given)


def arguments_in(named: Mapping[Any, Any] | None) -> dict[str, Any]:
    return {name: value for name, value in (named or {}).items() if str(name).lower().startswith("disc_")}


def _check_names(given: dict[str, Any]) -> None:
    for name in given:
        if "key" in name.lower():
            raise ValueError("A request cannot carry a DISC key: only the server's own is used. Leave it out.")
        if name not in _ARGUMENTS:
            raise ValueError(f"Unknown argument {name!r:.40}. DISC takes {', '.join(_ARGUMENTS)}.")


def _scheme(given: dict[str, Any]) -> Scheme:
    name, bits = given.get("disc_scheme", TokenScheme.name), given.get("disc_message_bits", PaperScheme.message_bits)
    if not isinstance(name, str) or name not in schemes.DEFAULTS:
        raise ValueError(f"Unknown scheme {name!r:.40}. Use one of {', '.join(map(repr, schemes.DEFAULTS))}.")
    return schemes.named(name, int(bits) if isinstance(bits, str) and is_digits(bits) else bits)[0]


def _marking(scheme: Scheme, given: dict[str, Any]) -> Marking:
    message = _message(scheme, given["disc_message"], given.get("disc_message_type"))
    return Marking(scheme.check_message(message), scheme)


def _message(scheme: Scheme, value: Any, kind: Any) -> Message:
    check_type(kind)
    if isinstance(value, str):
        return scheme.parse_message(value, kind)
    if is_whole_number(value) and kind != "bytes":
        return scheme.parse_message(str(value), kind) if kind == "text" else value
    if isinstance(value, bytes | bytearray) and kind in (None, "bytes"):
        return bytes(value)
    raise ValueError(
        f"disc_message is of type {type(value).__name__}. Give text, a whole number, or bytes as a string of hex "
        'with disc_message_type "bytes".'
    )
