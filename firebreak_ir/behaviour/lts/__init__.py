"""Labelled transition systems: formats, equivalences and the monitor."""
