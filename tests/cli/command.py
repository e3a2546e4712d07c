"""What the command line's tests share."""

import json
import os

KEY = "the test key"


def records(output):
    return [json.loads(line) for line in output.splitlines()]


def process_id_or_death(offset, number):
    """Work for a worker. It lives here, where importing it is quick."""
    return os._exit(1) if number == 3 else (number + offset, os.getpid())
