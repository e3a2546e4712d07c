"""What reading one file may cost."""

from disc.documents.refusals import Refusal

MOST_FILE_BYTES = 100 << 20
MOST_UNPACKED_BYTES = 100 << 20
MOST_PAGES = 1000
MOST_SECONDS = 60
MOST_MEMORY_BYTES = 1 << 30
MOST_CELLS = 500_000
MOST_ATTACHMENTS = 100
DEEPEST_ATTACHMENT = 5
# For a ZIP archive of files, with those inside it.
MOST_ARCHIVE_BYTES = 1 << 30
MOST_ARCHIVE_FILES = 1000
MOST_ARCHIVE_ENTRIES = 40_000
DEEPEST_ARCHIVE = 3


def megabytes(count: int) -> str:
    return f"{count / 2**20:.3g} MB" if count < 100 << 20 else f"{count >> 20:,} MB"


def over_limit(subject: str, limit: str) -> Refusal:
    return Refusal(f"The {subject} is over the limit of {limit}. Split it and check the parts.")


def check_text_size(text: str, most_bytes: int) -> None:
    if len(text) > most_bytes or len(text.encode("utf-8", "surrogatepass")) > most_bytes:
        raise over_limit("text", megabytes(most_bytes))
