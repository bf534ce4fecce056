"""Stored arrays in, result out, one image at a time.

`surveying.survey` decodes an `Image` and finds what can be filled. Then `filling.fill` or `filling.evaluate` works on
that survey.
"""
