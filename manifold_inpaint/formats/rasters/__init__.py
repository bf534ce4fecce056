"""Maps and radar images, through GDAL."""
