"""From a recipe and annotated records to a model."""

from cardiolet.training.trainer import examples, train, train_folds

__all__ = ["examples", "train", "train_folds"]
