"""What several tabs use, with the page's own styles and scripts.

markup.py          HTML in which a visitor's text stays text. Start here
widgets.py         Gradio's controls and event settings; theme.py has the colours, and wording.py some shared words
plots.py           the look of all Plotly figures
verdict.py         the card that says what was found, and coloured_text.py the text shaded by its scores
links.js           texts in links; addresses.js names the tabs, and reloading.js keeps a visitor's work
"""
