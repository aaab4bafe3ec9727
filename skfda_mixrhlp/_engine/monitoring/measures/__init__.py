"""From cycles to one `table` of named measures; `measurer` fills it.

`local_shapes` needs no alignment, and `sensors` no model. `phases` cuts `aligned`
cycles into their phases, and takes there each measure that the `catalogue` lists.
"""
