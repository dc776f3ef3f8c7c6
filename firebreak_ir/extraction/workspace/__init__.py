"""A project on disk, in any language: its files, its configuration, and what could not be read."""
