"""Writing scene files: editing one in place, commenting it, and its JSON Schema."""
