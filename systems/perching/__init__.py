"""Going to roost: the funnel, the perch, and the flight from it."""
