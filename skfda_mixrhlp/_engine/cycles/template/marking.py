"""Carry the user's marks over to the groups that have no marked curve."""

from dataclasses import replace

import numpy as np

from ...data import Block
from .clocked import ClockedSketch, is_marked
from .sketch import Brief


def with_all_marks(blocks: list[Block], brief: Brief) -> list[Block]:
    """Mark those groups where a sketch of all the marked curves has their changes."""
    bare = [block.marks is not None and not is_marked(block).any() for block in blocks]
    if not any(bare):
        return blocks
    whole = Block.join(blocks)
    sketch = ClockedSketch.of([whole.take(np.flatnonzero(is_marked(whole)))], brief)

    def marked(block: Block) -> Block:
        own = replace(sketch, blocks=[block])
        return replace(block, marks=own.crossings(0)[:, own.passage(0).firsts])

    return [
        marked(b) if is_bare else b for b, is_bare in zip(blocks, bare, strict=True)
    ]
