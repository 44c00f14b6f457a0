"""One reader per picture format. Each turns a file into a `Raster`."""
