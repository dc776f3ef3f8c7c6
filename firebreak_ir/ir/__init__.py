"""The IR document: its types, its loader, the contract's rules and the indexed forest."""
