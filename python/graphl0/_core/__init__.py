"""The solver's own interface: data and a penalty in, a result out. It needs no scikit-learn.

Begin with solver, which calls the engine with the GIL released.

solver                  `fit`, `solve` and `fit_path`
data, penalty, config   what they take: `Data`, `Penalty`, `FitConfig` and `SolveConfig`
result, path, progress  what they give: `Result`, `FitPath`, `Progress`, `Stats` and `Status`
prior, record           forced pairs, forbidden pairs and weights; the plain values of a result
arrays, names, checks   reading matrices, names and scalars
watch, checkpoint       the callback, the bar and Ctrl-C; saving as a run goes on
blas                    lends the engine SciPy's BLAS
frames                  structured arrays, and their way to pandas and networkx
files, archive          replacing a file safely; the checked ``.npz`` container
result_file, pickling   a result in that container; the names that pickles give to classes
warn                    warnings that point at the user's line
cluster/                the link to Dask
"""
