"""The steps that all readers of users' files share.

`packing` and `text` turn a file's bytes into text. `tokens` reads numbers from the lines of a
fixed format. `tables` reads tables as people save them, with the help of `rows` and `numerals`.
`dialects` names the formats that we do not read, and `remarks` attaches caveats to a problem.
"""

__all__: list[str] = []
