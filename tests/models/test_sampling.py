import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from transformers import MinPLogitsWarper, TopKLogitsWarper, TopPLogitsWarper

from disc.models.sampling import Sampling
from tests.support import seeded


@seeded
@given(
    st.lists(st.one_of(st.floats(-30, 30, width=32), st.sampled_from([0.0, 1.0, -math.inf])), max_size=40),
    st.floats(0.01, 10),
    st.integers(0, 50),
    st.sampled_from([0.013, 0.307, 0.709, 0.953, 1.0]),
    st.sampled_from([0.0, 0.0, 0.013, 0.307]),
)
def test_the_distribution_is_that_of_transformers(logits, temperature, top_k, top_p, min_p):
    logits = np.array([*logits, 0.5], np.float32)
    theirs = torch.tensor(logits)[None] / temperature
    theirs = TopKLogitsWarper(top_k)(None, theirs) if top_k else theirs
    theirs = TopPLogitsWarper(top_p)(None, theirs) if top_p < 1 else theirs
    theirs = MinPLogitsWarper(min_p)(None, theirs)[0].softmax(0).numpy()
    ours = Sampling(temperature=temperature, top_k=top_k, top_p=top_p, min_p=min_p).probabilities(logits)
    # Which of two equal tokens top-p drops is left open by torch's sort.
    assert np.sort(ours) == pytest.approx(np.sort(theirs), abs=1e-4)
    assert ours @ logits.clip(-99) == pytest.approx(theirs @ logits.clip(-99), abs=1e-2)
