"""Systems: what they ask for, the order in which they run, and how they are bound to flocks."""
