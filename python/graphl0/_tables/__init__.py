"""Reading a table of samples as people save one. Messages name the command line's flags.

source      a file's bytes, and what kind of file it is
encoding    bytes to text
delimited   text to rows of cells
workbook    an xlsx sheet to rows of cells
cells       what one cell holds: a number, a mark for "missing", or text
layout      which row is the header, and which rows are samples
numbers     a column of cells to numbers, under one decimal mark
reader      `read_table`, and which columns are variables
"""
