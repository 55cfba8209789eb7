"""The coders of live packets: a frame of 160 samples <-> a packet's flags and body.

They keep state from frame to frame, and drop all of it at a refresh point. So a run of packets from
one such point is also a block that decodes alone: see `runs`.
"""
