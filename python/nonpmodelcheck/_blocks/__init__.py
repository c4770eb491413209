"""Tables on dask: their rows are dealt into blocks, whose tests are pooled."""
