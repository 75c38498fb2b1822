"""Grbl 1.1, grblHAL and FluidNC.

To watch one: `link` opens the port, `relay` passes its bytes, and `conversation` and `reports` read them.
To be one: `server` takes the connections, and `board` answers them.
"""
