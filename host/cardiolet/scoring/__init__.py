"""Scores of beats, episodes and shock advisories against reference annotations."""
