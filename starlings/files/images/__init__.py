"""Writing pictures and clips."""
