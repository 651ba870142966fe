"""From a recipe and annotated records to a model."""
