"""PhysioNet's databases: what they hold, where they lie, and how they are split and classed."""
