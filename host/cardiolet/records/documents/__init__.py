"""Recordings in files that have a structure of their own: JSON, XML, workbooks, and lists in a cell."""
