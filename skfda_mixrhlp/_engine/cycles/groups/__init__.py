"""Clustering: the groups of curves from which a mixture's components begin."""
