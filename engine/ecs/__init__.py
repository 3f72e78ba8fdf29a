"""The entity-component store: worlds, flocks, components, and the tables that hold their columns."""
