"""Files of named variables: the netCDF rules, over stores for HDF5, netCDF-3 and CDF."""
