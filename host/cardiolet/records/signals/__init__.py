"""Reading and writing signals and their annotations."""
