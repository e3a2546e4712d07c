"""The errors that several formats share. Each names a cause and a remedy."""


class Refusal(ValueError):
    """Worded for the user, unlike what a library raises."""


def not_text(kind: str) -> Refusal:
    if kind.endswith("image"):
        return Refusal(f"This is {kind}, not plain text. Run text recognition (OCR) on it, and paste the text.")
    return Refusal(f"This is {kind}, not plain text. Open it, then copy and paste the text, or save it as a .txt file.")


def damaged(kind: str) -> Refusal:
    return Refusal(f"This {kind} is damaged or incomplete. Get a new copy, or open it and save it again.")


def encrypted(kind: str) -> Refusal:
    return Refusal(f"This {kind} is encrypted. Open it with its password, and save a copy without one.")


def spreadsheet(kind: str) -> Refusal:
    return Refusal(f"This is {kind}, which cannot be read. Save it as .xlsx or CSV (UTF-8), and check that.")


def no_text(kind: str) -> Refusal:
    return Refusal(
        f"This {kind} holds no text. If its words are in pictures, run text recognition (OCR) on them, and check the "
        "result."
    )
