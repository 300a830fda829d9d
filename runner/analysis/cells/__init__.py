"""From stored runs to one table of judged runs (`study`), and from that to cells (`cells`).

Every number that a table, test or plot shows is computed here.
"""

__all__: list[str] = []
