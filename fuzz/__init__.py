"""Seeded mutation fuzzing of the parsers: `python -m fuzz --help`."""
