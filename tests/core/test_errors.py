from fractions import Fraction

import pytest

import disc
from disc.models.sampling import Sampling


@pytest.mark.parametrize("number", [10**400, -(10**5000), Fraction(10**400, 3)], ids=["int", "negative", "fraction"])
def test_a_number_that_no_float_holds_is_refused_by_name(watermark, number):
    calls = {
        "fpr": lambda: watermark.detect("Some text", fpr=number),
        "fnr": lambda: disc.theory.minimum_length(2, fnr=number),
        "entropy": lambda: disc.tokens_needed("hi", entropy=number),
        "opening_nats": lambda: disc.TokenScheme(opening_nats=number),
        "top_p": lambda: Sampling(top_p=number),
    }
    for name, call in calls.items():
        with pytest.raises(ValueError, match=f"^{name} must .* not so large a number"):
            call()
