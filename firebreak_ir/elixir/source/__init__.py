"""From the files of a project to its modules and their code."""
