"""Stored arrays in, results out. Every job takes the same steps, and size only changes the number of tiles.

1. `dataset` is what the Python functions and the command open: arrays that are read a box at a time.
2. `classify` reads an image by `blocks`, and keeps one bit a pixel of what is known, missing and to be filled.
3. `plan` draws a window round each cluster of gaps, and packs the windows into tiles. A small image is one tile.
4. `run` estimates one tile. That needs no file, so it can be sent to a worker.
5. `merge` keeps the estimates in a store, averages them where tiles overlap, and encodes them as they are read.

`filling` leads through these steps. No size depends on the machine, and so neither do the bytes.
"""
