"""The language of a sweep file: its syntax, its tables, its formulas and its file names."""
