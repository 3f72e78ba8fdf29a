"""Exact neighbour search: a tree of boxes over rows that are kept in spatial order."""
