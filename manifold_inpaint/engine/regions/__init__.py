"""A large image in bounded memory, at a cost that follows its holes.

1. `census` reads it by blocks, and keeps one bit a pixel of what is known, missing and to be filled.
2. `parts` draws a box round each group of gaps, with the surroundings that the methods look at.
3. `mosaics` packs those boxes into pieces of bounded size, each of which is filled as an image of its own.
4. `coarse` fills the middle of holes that are too deep for a box, from a thinned copy of the image. `detail` adds
   what guides show there.
5. `merging` fades overlapping fills into each other, and `ledger` keeps the result on disk until it is written.

Every size is in `sizes`, and none depends on the machine. So neither do the bytes.
"""
