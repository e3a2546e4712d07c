"""Two exchanges for the conversion: one shows it the sizes of a model's channels, and the other checks the result."""

TUNING = (
    "My bread never rises. What am I doing wrong?",
    """There are a few usual causes, and each is easy to test.

1. **Old yeast.** Stir 7 g into warm water with a pinch of sugar. If there's no foam after 10 minutes, buy a new packet.
2. **Heat.** Water above 50 °C (122 °F) kills yeast, while a cold kitchen only slows it down.

Bakers in France say "le temps fait le pain". You could even keep a log:

```python
def has_doubled(before, after):
    return after / before >= 2.0
```

Once upon a time, my grandmother Rosa left her dough by the window overnight. "Patience," she whispered, as the rain \
fell on the roofs of Lisbon, and by morning it had climbed out of the bowl. Fermentation turns sugars into carbon \
dioxide and ethanol, which the network of gluten traps. However, flours differ: rye holds much less gas than wheat. \
I hope this helps, and good luck with your next loaf!""",
)

CHECKING = (
    "Why do we have seasons? Then write a short poem, and plan a trip for me.",
    """We have seasons because the Earth's axis is tilted by about 23.4 degrees. In June the northern half leans \
towards the Sun, so its days are longer and the light strikes the ground more directly. Six months later it leans \
away. Many people think that distance matters most, but we are actually closest to the Sun in January.

The snow lies deep on field and lane,
And robins wait for spring again;
The river sleeps beneath the ice,
The barn is full of hay and mice.

Here is a plan for three days in the mountains:

- Friday: take the early train, leave your bags at the hostel, and walk around the lake.
- Saturday: climb to the old castle. Bring water, a map and a warm jacket, since the weather can change quickly.
- Sunday: visit the museum, which opens at 9:30, and have lunch in the market before you go home.

If the budget is tight, consider travelling in autumn, when rooms cost less and the paths are quiet. Let me know \
whether you would like a packing list, or an email that invites a friend to come along.""",
)
