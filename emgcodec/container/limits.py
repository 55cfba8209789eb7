"""The largest sizes that a file may claim. A reader checks each before it allocates memory."""

MAX_CHANNELS = 1 << 16
MAX_CHANNEL_SAMPLES = 1 << 48
MAX_BLOCK_SAMPLES = 1 << 22  # over all of a block's channels
MAX_HEADER_BYTES = 1 << 24  # as stored, and once inflated
MAX_RECORD_BYTES = 1 << 30

# Flat or lost samples take almost no bytes, so these two bound a job by the size of its file.
MAX_EXPANSION = 1 << 14  # decoded bytes for each byte of the file; only flat signals exceed it
MAX_UNBACKED_BYTES = 1 << 29  # Even the smallest file may decode to this many bytes.
