"""What the page computes in order to teach, with no HTML. Start with wheel.py, the method in small.

reading.py      a text read again for "How it works"; message_path.py follows its message in and out
live.py         "Try it": reading a text as it grows. Also rivals.py, correction.py and spoiling.py
distortion.py   "Is it distortion-free?", with quiz.py
edits.py        "Try to break it", with word_diff.py
lengths.py      "How much text?", with entropy.py
"""
