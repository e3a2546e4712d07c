LOW_ENTROPY = 0.8
PREDICTABLE_REMEDY = "Raise the temperature, loosen top-k and top-p, or use a more open prompt."
