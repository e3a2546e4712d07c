"""What several tabs use, with the page's own styles and scripts.

markup.py          HTML in which a visitor's text stays text. Start here
subject.py         hides a result when what it describes has changed; latest_text.py does so for the lessons
widgets.py         Gradio's controls and event settings; theme.py has the theme, and wording.py some shared words
id_list.py         a box for a list of ids, which a file can fill
verdict.py         the card that says what was found, and coloured_text.py a text box shaded by scores
evidence.py        the three plots, and the report's download
links.js           texts in links; addresses.js names the tabs, and reloading.py keeps a visitor's work
"""
