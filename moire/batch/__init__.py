"""Many files, on local workers or a Dask cluster: analysing them, or writing copies of them."""
