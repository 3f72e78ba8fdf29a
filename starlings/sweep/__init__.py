"""Run a scene over many settings and seeds, here or on a cluster."""
