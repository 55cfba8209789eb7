"""The files of amplifiers' own recording software. docs/formats-vendors.md describes them."""
