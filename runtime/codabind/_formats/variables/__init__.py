"""HDF5 and netCDF-4 products. h5py is imported when the first one is opened."""
