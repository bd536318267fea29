"""The optimizers: numpy arrays in and out, one algorithm a file."""
