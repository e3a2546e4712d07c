import copy

import numpy as np
import pytest
import torch

from disc.core.cancelling import Cancelled, cancelled_when
from disc.models import torch_engine
from disc.models.torch_engine import LanguageModel, from_name, to_centred_bfloat16
from tests.support import GPT2_WIDTH, HUMAN


def test_the_token_loop_gives_the_models_own_logits(gpt2, tokenizer):
    tokens = tokenizer(HUMAN[:80]).input_ids
    source = LanguageModel(gpt2, tokenizer).logits(tokens[:3])
    stepwise = torch.tensor(np.stack([next(source), *(source.send(token) for token in tokens[3:])]))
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


def test_a_forecast_in_pieces_holds_the_models_own_chances(gpt2, tokenizer, monkeypatch):
    monkeypatch.setattr(torch_engine, "_LOGITS_AT_ONCE", 5 * GPT2_WIDTH)
    prompt, tokens = [464, 1468], tokenizer(HUMAN[:80]).input_ids
    forecast = LanguageModel(gpt2, tokenizer).forecast(prompt, tokens)
    with torch.no_grad():
        chances = gpt2(torch.tensor([prompt + tokens])).logits[0, 1:-1, :-1].softmax(-1).numpy()
    places = np.arange(len(tokens))
    assert forecast.at(1.0)[:, 0] == pytest.approx(chances[places, tokens], rel=0.01)
    assert forecast.at(1.0)[:, 1:-1] == pytest.approx(chances[places[:, None], forecast.rivals], rel=0.01, abs=1e-9)


def test_a_long_prompt_is_read_in_pieces_which_change_no_logit_and_can_be_cancelled(llama_folder):
    model, prompt, lengths = from_name(llama_folder), list(range(600)), []
    with torch.inference_mode():
        whole = model.network(torch.tensor([prompt]), logits_to_keep=1).logits[0, 0].numpy()
    model.network.model.embed_tokens.register_forward_pre_hook(lambda _, given: lengths.append(given[0].shape[1]))
    assert next(model.logits(prompt)) == pytest.approx(whole, abs=1e-3)
    assert lengths == [256, 256, 88]
    with pytest.raises(Cancelled), cancelled_when(lambda: len(lengths) > 3):
        next(model.logits(prompt))
    assert len(lengths) == 4
