"""Sniffing text tables: their encoding, layout, columns and clock."""
