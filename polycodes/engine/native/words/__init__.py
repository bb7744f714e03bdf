"""The native layout in which the lanes are cells of one shot, and each lane is a byte.

A *plane* holds one bit or one word of every cell. A bit is the top bit of its byte, and the other
seven mean nothing. A word of more than eight bits has a plane for each of its bytes.
"""
