"""Thin commands: read, call, print, exit."""
