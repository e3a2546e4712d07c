"""The one search for a text's marks, which the library, the command line and the page all run.

hypotheses.py   all that may be tried, and the share of the false-positive rate that each try has. Start here
search.py       which hypotheses are tried, in what order, and which can be skipped
marks.py        a scheme's result once it is corrected, and one list of marks from all results
verdict.py      from those to a `Detection`, with its plotted numbers from curves.py and its remarks from notes.py
"""
