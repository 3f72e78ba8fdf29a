"""Predation: hunters that stoop and catch, and prey that flees and passes on a roll."""
