"""graphl0 and its peers against the speed targets. Run `python -m bench.speed`."""
