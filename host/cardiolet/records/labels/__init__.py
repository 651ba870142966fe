"""What users say of their own recordings: label files, and EDF+ annotations."""
