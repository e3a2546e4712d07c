"""Words about the schemes that several tabs use."""

from disc.schemes import Scheme

PUT_IN = "The model wanted to stop here. This line break was put in place of its end, so it was in no contest."
_TITLES = {"paper": "Paper's scheme"}


def title_of(scheme: Scheme) -> str:
    return _TITLES.get(scheme.name, f"{scheme.name.capitalize()} scheme")
