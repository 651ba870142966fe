"""From a model, through the templates, to a program."""
