"""The front end for Erlang."""
