"""From a file's bytes to text. Nothing here knows of watermarks.

read.py        any file as a `Document` of document.py, its format told by kinds.py. Start here
text_file.py   plain text, by encodings/, paragraphs.py, table.py and json_lines.py
parsing.py     the other formats: pdf/, office/, web_page.py and mail.py
isolation.py   runs those parsers in the process of child.py, within limits.py
refusals.py    errors that formats share; key_file.py reads a key, and id_list.py a list of ids
"""
