"""From a project to a document. None of the project's code is run."""
