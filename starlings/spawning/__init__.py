"""What sets a flock up before it flies: where its birds start, and whether they fit in memory."""
