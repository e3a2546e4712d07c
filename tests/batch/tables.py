"""Files for the tests of checking them, on the command line and on the page."""

import csv
import io

"""Written by SmolLM2-135M-Instruct under `CASE_KEY`, but the Russian text by GPT-2's tokens under `RUSSIAN_KEY`."""
CASE_KEY, RUSSIAN_KEY = "case key", "a test key for reports"


def csv_bytes(rows):
    file = io.StringIO()
    csv.writer(file).writerows(rows)
    return file.getvalue().encode()


def csv_records(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig") if isinstance(data, bytes) else data[1:])))
