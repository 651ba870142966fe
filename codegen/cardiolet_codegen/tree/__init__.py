"""A program as one checked tree, which the proof reads and every flavour prints."""
