"""From a recipe and annotated records to a model."""

from cardiolet.training.trainer import train, train_folds

__all__ = ["train", "train_folds"]
