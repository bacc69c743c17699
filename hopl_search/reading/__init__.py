"""The lists, tables, formulas and TOML that users write.

One reader takes every list and table, in stages:

1. bytes to text, or to an array: `opening`, `arrays`
2. text to cells: `cells`, which guesses the separator
3. cells to a table: `tabulating` makes one of `tables`, and `titles` tells those from values.
   Where a header names columns in another order, or notes, `columns` and `value_columns` do it
4. a table to its meaning: `number_lists` here, and the readers of projection weights and of a
   simulator's values. `spellings` reads a number as other programs write it.

A stage notes in the table what it leaves out and what it doubts, and the last one reports that.
"""
