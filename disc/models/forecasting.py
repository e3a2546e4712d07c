"""A model's pass over a text of any length: in parts that fit its window, and up to a limit."""

from disc.core.arrays import Positions
from disc.models.engine import Engine
from disc.text.forecast import Forecast

MOST_TOKENS_READ = 4096
# Attention costs more for each token as a part grows, and a longer memory adds little evidence.
LONGEST_PART = 1024
_OVERLAP_SHARE = 16


def forecast_text(model: Engine, tokens: Positions, prompt: str | None) -> Forecast:
    """For the first `MOST_TOKENS_READ` tokens, of which there is at least one."""
    start = model.encode_prompt(prompt) if prompt else model.unknown_prompt()
    start = start[-max(1, min(LONGEST_PART, model.window // 2)) :]
    length = max(1, min(LONGEST_PART, model.window - len(start)))
    read, parts, done = tokens[:MOST_TOKENS_READ].tolist(), [], 0
    while done < len(read):
        first = max(0, done - length // _OVERLAP_SHARE)
        parts.append(model.forecast(start, read[first : first + length])[done - first :])
        done += len(parts[-1])
    return Forecast.joined(parts)
