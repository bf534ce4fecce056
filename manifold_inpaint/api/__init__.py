"""Arrays in, result out.

`functions` holds what the package exports. The pipeline takes the same steps one image at a time: `surveying.survey`
decodes an `Image` and finds what can be filled, then `filling.fill` or `filling.evaluate` works on that survey.
"""
