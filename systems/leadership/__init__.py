"""Leadership: who leads, by the flock's rule, and what a leader does."""
