"""The self-contained pages of ``bench --report`` and ``compare --report``."""
