"""Score a running cycle at each reading, from no later one.

A `forward_filter` says where the cycle is, `scoring` keeps EWMA statistics of its
errors, and `calibration` ranks their largest among those of good cycles.
"""
