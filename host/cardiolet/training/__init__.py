"""From a recipe and annotated records to a model."""

from cardiolet.training.estimators import with_estimator
from cardiolet.training.trainer import examples, train, train_folds

__all__ = ["examples", "train", "train_folds", "with_estimator"]
