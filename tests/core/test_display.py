import pytest

from disc.core.display import show_p_value


@pytest.mark.parametrize(("log10_p", "shown"), [(0, "1"), (-1.3, "0.05"), (-7.0001, "1.0e-7"), (-4000.5, "3.2e-4001")])
def test_p_values_print_at_any_size(log10_p, shown):
    assert show_p_value(log10_p) == shown
