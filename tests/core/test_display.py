import pytest

from disc.core.display import headline, show_p_value


@pytest.mark.parametrize(("log10_p", "shown"), [(0, "1"), (-1.3, "0.05"), (-7.0001, "1.0e-7"), (-4000.5, "3.2e-4001")])
def test_p_values_print_at_any_size(log10_p, shown):
    assert show_p_value(log10_p) == shown


@pytest.mark.parametrize(
    ("outcomes", "shown"),
    [
        ([], "No watermark found"),
        (["unsure"], "Watermark found, message unsure"),
        (["read", "read"], "2 watermarks found, messages read"),
        (["unsure", "unsure"], "2 watermarks found, messages unsure"),
        (["read", "unsure", "unsure"], "3 watermarks found, 1 message read, 2 unsure"),
    ],
)
def test_a_headline_never_hides_an_unsure_mark(outcomes, shown):
    assert headline(outcomes) == shown
