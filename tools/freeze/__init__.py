"""Adds frozen files to tests/frozen: `python -m tools.freeze`. It never changes one."""
