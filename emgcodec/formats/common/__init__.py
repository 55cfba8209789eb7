"""What the formats share. `base` says what a format provides."""
