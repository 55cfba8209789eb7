"""Files that every release must decode, or refuse, exactly as the manifest says."""
