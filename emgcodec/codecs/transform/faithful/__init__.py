"""`faithful`: the transform coder with its error shaped, and bounded in every quarter second.

A block passes through these steps:

1. `windows` finds the error that each window may have, and `target` sets aside what is stored
   exactly and removes the baseline.
2. Channels that rise and fall together go through a Karhunen-Loeve transform (KLT).
3. `allocation` gives each component a gain track and a weighting curve, by reverse water-filling
   under the windows' bounds and the ceilings of `masking`.
4. The MDCT and trellis-coded quantisation (TCQ) code the components, as in the other modes.
5. `correction` checks the very samples that a decoder will make, and adds a residual layer to the
   few windows that are over their bounds.
"""
