"""`ildyn init`: look at a data file, and draft a study file for it."""
