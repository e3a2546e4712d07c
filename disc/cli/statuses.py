"""The exit statuses other than 0."""

NONE_WATERMARKED = 1
FAILED = 2
NOT_READ_BACK = 3
INTERRUPTED = 130
