"""The kinds of model, one folder each. `registry` lists them, and `kind` says what each offers."""
