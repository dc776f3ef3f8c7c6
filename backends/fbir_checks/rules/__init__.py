"""One file for each rule: its text as `RULE`, and its logic as `find`."""
