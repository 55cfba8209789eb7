"""The one definition of each signal measure. `emgcodec.metrics` is their public face."""
