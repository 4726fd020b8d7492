"""The link to a Dask cluster.

transport  carries the engine's jobs to the workers, and outlives their faults
worker     what runs there
folds      folds and resamples under joblib's Dask back end
arrays     reads a Dask array
"""

try:
    import distributed as distributed
except ImportError as error:
    raise ImportError(
        "graphl0 needs Dask to use a cluster; install it with: pip install 'dask[distributed]'"
    ) from error
