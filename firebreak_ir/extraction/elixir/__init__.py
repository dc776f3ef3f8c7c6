"""The Elixir front end: project files, text to forms, and the standard library."""
