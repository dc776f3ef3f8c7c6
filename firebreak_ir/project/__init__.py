"""A user's question, whole: open any input, read fbir.toml, run check or diff, and apply the gate."""
