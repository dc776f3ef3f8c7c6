"""What a tree does not show: transition systems, specifications and event logs."""
