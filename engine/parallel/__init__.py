"""Where a batch is simulated: in this process, on local workers, or on a Dask cluster."""
