"""Tunneling methods: minimise locally, tunnel to a lower basin, and minimise again.

After Tanabe, Kanagawa, Ono and Yamauchi, "Arctangent-type Tunneling Algorithm for Global
Optimization". Their method is in `arctangent`, and the two rivals that they test are in `levy`
and `cauchy`. All three share `loop`.
"""

__all__: list[str] = []
