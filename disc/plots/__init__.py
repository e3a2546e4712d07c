"""Results as pictures, for the page, a report and a notebook. Nothing here needs Gradio.

detection.py   a detection's three plots, and a bar for each id of a list. Start here
captions.py    what is said of those plots; style.py has the look of all figures
report.py      results as one HTML file that can be handed on
notebook.py    a detection as one figure, for `Detection.plot`
"""
