"""``emgcodec analyze`` on a file: each channel streams through a study, whose rows go to disk."""
