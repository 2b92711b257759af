"""Bind executed notebooks, and the audit trail behind them, into one book."""
