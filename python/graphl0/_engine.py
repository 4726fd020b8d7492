"""Stands for the compiled engine, which Python imports first wherever it has been built."""

raise ImportError("graphl0's engine has not been built; install the package with: pip install .")
