"""Reading the specification modules of Spex."""
