"""Saved states: the whole of a world between two ticks. docs/saving.md gives the format."""
