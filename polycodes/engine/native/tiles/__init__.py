"""The native layout in which the lanes are cells, for one shot at a time.

A *tile* is as many consecutive cells as a vector has lanes.
"""
