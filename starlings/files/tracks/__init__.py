"""Tracks of real birds, from CSV files as people save them."""

from starlings.files.tracks.reader import Tracks, read_tracks

__all__ = ["Tracks", "read_tracks"]
