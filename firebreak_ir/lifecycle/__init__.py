"""What a supervision tree does: one step function, scenarios and fault assumptions."""
