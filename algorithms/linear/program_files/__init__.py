"""Reads linear and mixed-integer programs from files. Start at `reader`.

`mps_format` and `lp_format` each fill a `draft`, which becomes the program. Afterwards,
`second_opinion` compares that program with what HiGHS makes of the same file.
"""

__all__: list[str] = []
