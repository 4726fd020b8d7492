"""The experiments of Section 5 and Appendix C of the paper. Run `python -m bench.paper`."""
