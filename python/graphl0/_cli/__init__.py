"""The ``graphl0`` command.

arguments  parses the flags
main       runs `report`, `fit` or `compare`
models     the estimator that the flags ask for, and its summary
messages   errors and warnings, in the words of the command line
tables/    from a file to a DataFrame
writers    the files
"""
