"""The HTML pages of ``bench`` and ``compare``, and the pictures of ``analyze``."""
