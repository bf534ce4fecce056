"""The CF conventions, by which the attributes of netCDF and HDF5 arrays give their numbers a meaning."""
