"""The paper scheme's keys, derived by the same code for the writer and for the detector."""

from disc.core.prf import Prf, Secret


def scheme_secret(root: Secret, context_tokens: int, message_bits: int) -> Secret:
    # Were the settings not in the key, an 8-bit text read as 4 bits would give a wrong message as sure.
    return root.derive(b"paper/%d/%d" % (context_tokens, message_bits))


def opening_prf(secret: Secret, folded_opening: str) -> Prf:
    return Prf(secret.derive(b"opening/" + folded_opening.encode()))
