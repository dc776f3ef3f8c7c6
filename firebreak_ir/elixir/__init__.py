"""All that reads Elixir text. None of it is ever run."""
