"""What users pass to an estimator: checked, handed to the engine, and described back in words."""
