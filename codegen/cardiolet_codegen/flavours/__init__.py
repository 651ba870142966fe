"""Printing a program: as viper, as portable Python, and as C."""
