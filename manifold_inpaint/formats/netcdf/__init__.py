"""netCDF, classic and version 4."""
