"""Change-point detection in one series alone.

It has no peers to tell its shape from its wander, so it gets no template. Spikes and
`seasons` are set aside. Dynamic programming (`search`) cuts what is left into
`polynomials`, and `selection` keeps the changes that stand out from the `wander` and
from the whole variance. They become a mixture of one component (`model`). `fit` joins
these.
"""
