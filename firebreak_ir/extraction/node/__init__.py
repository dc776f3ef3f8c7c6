"""A running node's trees, and holding a project's source to them."""
