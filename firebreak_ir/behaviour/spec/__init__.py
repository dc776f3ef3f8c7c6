"""The specification language. Text is parsed, typed into a `Model`, then compiled and explored, or written as TLA+."""
