"""HDF5, and the formats that are built on it."""

HDF5_EXTENSIONS = (".h5", ".hdf5", ".hdf", ".he5")
