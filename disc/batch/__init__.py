"""Detection in files, for the command line and the page.

checks.py    which texts of a document are searched. Start here
tables.py    a table's marks, from those of its cells; columns.py tells its names from its texts
places.py    the pages, paragraphs or rows that show each mark
results.py   the results, their table and their summary; spreadsheet.py writes the table as CSV
folders.py   which files of a folder or a ZIP archive are checked
"""
