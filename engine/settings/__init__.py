"""Settings and kept values: how they are declared, checked and held."""
