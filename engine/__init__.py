"""The entity-component core, and what any simulation needs. It knows no behaviour."""
