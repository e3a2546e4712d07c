"""Fits the network in disc/schemes/token/trust.py anew, to the greatest mean ln L on the tuning texts."""

import json
from collections.abc import Iterator

import numpy as np
import torch

from benchmarks.answers import SMALL_MODEL, batched_model
from benchmarks.traced import Traced, stored
from disc.core.ids import IdList
from disc.core.keys import root_secret
from disc.models.forecasting import expectation_of
from disc.models.presets import CHAT_MODEL
from disc.schemes import IdScheme
from disc.schemes.ids.shifts import IdShifts, v_under
from disc.schemes.likelihood import STEP_WIDTHS, steps_of
from disc.schemes.token.evidence import OWN_TIMES, choices_in, race_leads
from disc.schemes.token.trust import MOST_WEIGHT, NETWORK, features
from disc.text.prompt import Prompt
from disc.text.views import views_of

_CONTEXT = IdScheme.context_tokens
_HIDDEN, _EPOCHS, _TEXTS_A_STEP, _RATE = 12, 12, 6, 0.015


def _readings(answer: Traced, index: int) -> Iterator[tuple[float, str, str, str]]:
    """Each with its weight, text, model and prompt. The weak ones weigh most, since the others read in any case."""
    yield 0.4, answer.text, CHAT_MODEL, ""
    yield 0.7, answer.middle(70), CHAT_MODEL, ""
    yield 0.5, answer.with_deletions(0.1), CHAT_MODEL, ""
    if answer.touched:
        yield 2.0, answer.touched, CHAT_MODEL, ""
    if index % 2:
        yield 0.5, answer.touched or answer.text, CHAT_MODEL, answer.request
    else:
        yield 0.3, answer.touched or answer.text, SMALL_MODEL, ""


def _sample(answer: Traced, weight: float, text: str, name: str, prompt: str) -> list[torch.Tensor]:
    model, shifts = batched_model(name), IdShifts(root_secret(answer.key), _CONTEXT)
    view = views_of(model.vocabulary, text)[-1]
    expectation = expectation_of(model, view.tokens, Prompt.of(prompt))
    tokens = choices_in(view.scorable(_CONTEXT), expectation.forecast)
    y = shifts.race.words(tokens.contexts, tokens.tokens[:, None])
    v = v_under(y[:, 0], shifts.coefficients(tokens.contexts), shifts.tags(IdList([answer.id]).digests)).astype(
        np.uint32
    )
    told = features(expectation, _CONTEXT)[tokens.places].astype(np.float32)
    leads, rest = race_leads(shifts.race, tokens, expectation.forecast)
    return [torch.tensor(each) for each in (told, leads, rest, steps_of(v).astype(int), np.full(len(v), weight))]


def _evidence(network: torch.nn.Module, samples: list[list[torch.Tensor]]) -> torch.Tensor:
    """As `RaceLikelihood` has it, in torch."""
    told, leads, rest, steps, weights = map(torch.cat, zip(*samples, strict=True))
    log_odds, log_beta = network(told).split(1, dim=1)
    marked, beta = MOST_WEIGHT * log_odds.sigmoid(), log_beta.exp()
    against_runners = (beta[:, :, None] * leads).clamp(-40, 40).exp().sum(dim=1).log1p()
    wins = (-against_runners - beta * (rest * torch.tensor(OWN_TIMES) / beta).log1p()).softmax(dim=1)
    ratios = wins.gather(1, steps) / (wins * torch.tensor(STEP_WIDTHS)).sum(dim=1, keepdim=True)
    total: torch.Tensor = (weights * (1 - marked + marked * ratios).log()[:, 0]).sum()
    return total


def main() -> None:
    answers = stored("tuning")
    samples = [_sample(answer, *each) for index, answer in enumerate(answers) for each in _readings(answer, index)]
    torch.manual_seed(0)
    layers = torch.nn.Linear(samples[0][0].shape[1], _HIDDEN), torch.nn.Tanh(), torch.nn.Linear(_HIDDEN, 2)
    network = torch.nn.Sequential(*layers)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    for epoch in range(_EPOCHS):
        optimiser.param_groups[0]["lr"] = _RATE * (1 - epoch / _EPOCHS)
        for chosen in torch.randperm(len(samples)).split(_TEXTS_A_STEP):
            optimiser.zero_grad()
            (-_evidence(network, [samples[index] for index in chosen])).backward()
            optimiser.step()
    arrays = [each.detach().double().round(decimals=3).tolist() for each in network.parameters()]
    NETWORK.write_text(json.dumps(arrays) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
