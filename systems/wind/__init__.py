"""Wind: it moves the air at each bird, and the air carries the bird."""
