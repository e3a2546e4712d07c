"""The exit statuses other than 0."""

NONE_WATERMARKED = 1
FAILED = 2
INTERRUPTED = 130
