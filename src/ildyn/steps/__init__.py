"""What the workflow's rules run: one module a stage, one function a rule.

A rule does what `python -m ildyn.steps MODULE.FUNCTION name=value ...` would.
"""
