"""Backends: their interface, their discovery and their isolation from one another."""
