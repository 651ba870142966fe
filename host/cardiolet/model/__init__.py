"""Recipes and trained models, and their file formats."""

from cardiolet.model.model import Model, load_model
from cardiolet.model.recipe import Recipe, load_recipe, shipped_recipes

__all__ = ["Model", "Recipe", "load_model", "load_recipe", "shipped_recipes"]
