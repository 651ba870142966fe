"""Everything that runs the integer code: interpreters, emulators and boards."""
