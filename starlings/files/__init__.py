"""The files that starlings reads and writes."""
