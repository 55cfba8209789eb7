"""Writes the ACELP coder's tables: python -m tools.acelp_tables CORPUS."""
