"""What a file may claim. A reader checks each of these before it allocates."""

MAX_CHANNELS = 1 << 16
MAX_CHANNEL_SAMPLES = 1 << 48
MAX_BLOCK_SAMPLES = 1 << 22  # over all of a block's channels
MAX_HEADER_BYTES = 1 << 24  # as stored, and once inflated
MAX_RECORD_BYTES = 1 << 30

# Some claims are valid at any size, so they are weighed against the size of the file.
MAX_EXPANSION = 1 << 14  # which only flat signals pass
MAX_UNBACKED_BYTES = 1 << 29  # allowed even to the smallest file
