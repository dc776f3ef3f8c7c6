"""From evaluated code to supervision trees, the edges between processes, and facts about modules."""
