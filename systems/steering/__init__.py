"""Steering by places and by other flocks: the roost, bounds, targets, routes, avoiding and following."""
