"""What everything else is built on.

prf.py         the keyed function that gives each random number. Start here
keys.py        a key as a user gives it
stats.py       the score, and its p-value
messages.py    text, bytes or a number as the bytes that are hidden
errors.py      errors for bad input; display.py makes words safe to show
semaphore.py   waiting in turn for something limited; cancelling.py ends work that nobody waits for
arrays.py      names for the kinds of array
"""
