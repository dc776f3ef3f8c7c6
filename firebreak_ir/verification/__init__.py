"""Checking the emitted TLA+ with TLC, and bringing its counterexamples back to the step function."""
