"""A second decoder, which follows docs/format*.md step by step and shares no code with emgcodec.

It is slow and plain. Each module is one page of the specification, or one part of a page.
"""
