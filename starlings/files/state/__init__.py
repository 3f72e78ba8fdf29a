"""Saved states: the whole of a world between two ticks. docs/files.md gives the format."""
