"""The ``graphl0`` command: `arguments` parses, `main` runs the estimator, `writers` saves."""
