"""What the workflow's rules run: one module a stage, one function a rule.

A rule calls `python -m ildyn.steps MODULE.FUNCTION name=value ...`.
"""
