"""The one search for a text's marks, which the library, the command line and the page all run.

search.py       `detect`: what is tried, in what order, and what can be skipped. Start here
options.py      all that may be tried, and the share of the false-positive rate that each try has
passages.py     where in a document a model's words may lie
marks.py        what one try finds, and one list of marks from all tries
verdict.py      from those to a `Detection`, with sentences.py, its plotted numbers from curves.py, and notes.py
"""
