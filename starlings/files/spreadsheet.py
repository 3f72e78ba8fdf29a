"""Keep users' text from running as a formula when a CSV is opened in a spreadsheet."""

import re


def as_text(text: str) -> str:
    """With an apostrophe in front, if it needs one. Taking that off again always gives the text back."""
    return f"'{text}" if re.match(r"'*(\s*[-=+@]|[\t\r])", text) else text
