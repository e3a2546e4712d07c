import numpy as np
import pytest

from disc.core.arrays import largest


@pytest.mark.parametrize("width", [1, 60, 4200, 50_257])
@pytest.mark.parametrize("count", [1, 8, 64])
@pytest.mark.parametrize("kind", ["even", "tied", "mostly zero", "rising"])
def test_largest_gives_what_sorting_would(width, count, kind):
    even = np.random.default_rng(0).random(width, np.float32)
    values = {"even": even, "tied": (50 * even).round(), "mostly zero": even * (even > 0.9999), "rising": np.sort(even)}
    places = largest(values[kind], count)
    assert values[kind][places].tolist() == np.sort(values[kind])[::-1][:count].tolist()
    assert len(set(places.tolist())) == len(places)
