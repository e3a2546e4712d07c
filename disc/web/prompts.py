"""The prompts that the page suggests, by the names of their buttons."""

from disc.models.presets import preset_for

REQUESTS = {
    "The sky": "Why is the sky blue?",
    "A story": "Tell me a story about a lighthouse keeper.",
    "A letter": "Write a letter that invites a friend to a picnic.",
    "A place": "Describe a market in a far-away town.",
}
BEGINNINGS = {
    "A garden": "To grow tomatoes in a small garden, you should first",
    "A story": "The lighthouse keeper woke at midnight, and",
    "The news": "The town council announced on Monday that",
    "A place": "The market in the old town is famous for",
}


def suggested(model: str) -> dict[str, str]:
    return REQUESTS if preset_for(model).chat else BEGINNINGS


def first(model: str) -> str:
    return next(iter(suggested(model).values()))
