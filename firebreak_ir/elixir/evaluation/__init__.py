"""A partial evaluator: what code returns and what it does to processes, as far as the text says."""
