"""The native layout in which the lanes are cells, for one shot at a time.

A *block* is as many consecutive cells as a vector has lanes. In the other layout the lanes are
shots, and as many shots as a vector has lanes are a *batch*.
"""
