import copy

import torch

from disc.models.torch_engine import LanguageModel, to_centred_bfloat16
from tests.support import HUMAN


def test_the_token_loop_gives_the_models_own_logits(gpt2, tokenizer):
    tokens = tokenizer(HUMAN[:80]).input_ids
    source = LanguageModel(gpt2, tokenizer).logits(tokens[:3])
    stepwise = torch.cat([next(source), *(source.send(token) for token in tokens[3:])])
    with torch.no_grad():
        assert torch.allclose(stepwise, gpt2(torch.tensor([tokens])).logits[0, 2:], atol=1e-2)


def test_centred_bfloat16_stays_close_to_float32(gpt2, tokenizer):
    tokens = torch.tensor([tokenizer(HUMAN[:300]).input_ids])
    with torch.no_grad():
        exact, centred, naive = (
            model(tokens).logits[0].float().log_softmax(-1)
            for model in (gpt2, to_centred_bfloat16(copy.deepcopy(gpt2)), copy.deepcopy(gpt2).bfloat16())
        )
    assert (exact.exp() * (exact - centred)).sum(-1).mean() < 0.002 < (exact.exp() * (exact - naive)).sum(-1).mean()
