"""Detection in files, for the command line and the page.

checks.py    which texts of a document are searched. Start here
tables.py    a table's marks, from those of its cells
results.py   the page, paragraph or row of each mark; spreadsheet.py writes them as CSV
clutter.py   files in a folder that nobody means to check
"""
