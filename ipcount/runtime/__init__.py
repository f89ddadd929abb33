"""Running tasks: threads, Dask, checkpoints and progress."""
