"""What the benchmarks share.

machine   the processor, threads and versions behind a figure
measure   times, and peak memory in a child process under a time cap
store     results saved as they come, so that a run resumes
report    Markdown tables, written into a docs page between markers
plots     one plot style
"""
