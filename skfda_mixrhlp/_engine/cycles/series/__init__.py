"""Fit one series alone, with the few changes that a person would mark.

It has no peers to tell its shape from its wander, so it is not sketched. Spikes and
seasons are set aside (`screening`). What is left is cut (`cuts`) into polynomials
(`polynomials`), and `changes` keeps those that stand out from the `wander` and from the
whole picture. They become a mixture of one component (`model`). `fit` joins these.
"""
