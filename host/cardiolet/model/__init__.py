"""Recipes and trained models, and their file formats."""
