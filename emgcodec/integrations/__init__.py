"""Plug-ins for other libraries, each behind an extra (docs/integrations.md)."""
