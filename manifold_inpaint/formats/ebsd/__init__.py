"""Maps of crystal orientations from electron backscatter diffraction."""
