"""Social behaviour: the neighbour search, and steering by the flock's rule."""
