"""Running the forms that a front end lowers its language to. Nothing here knows a language."""
