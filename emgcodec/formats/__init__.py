"""Other people's file formats, one module or folder each. `common` has what they share."""
