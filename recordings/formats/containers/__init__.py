"""Files of named arrays: HDF5, MATLAB, NumPy, Parquet and LeRobot data sets."""
