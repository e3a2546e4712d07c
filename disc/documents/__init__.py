"""From a file's bytes to text. Nothing here knows of watermarks.

read.py        any file as a `Document` of document.py, its format told by kinds.py. Start here
text_file.py   plain text, by encodings/, paragraphs.py, table.py, json_lines.py and pieces.py
parsing.py     the other formats: pdf/, office/, notebook.py, mail.py, and web_page.py with html_tags.py
zip_folder.py  the files in a ZIP archive, which zip_archive.py opens
isolation.py   runs those parsers in the process of child.py, within limits.py
refusals.py    errors that formats share; unchecked.py has their notes on what was passed over
id_list.py     reads a list of ids
"""
