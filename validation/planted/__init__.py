"""Random parts with one planted fault each, and their clean twins, whose right verdicts are known without the twin.

A seed gives two ordinary jobs. The fault is at least 25% over a limit, and all of the clean part is at least 25%
under every limit. `python -m validation.planted` checks them, and counts the wrong verdicts.

A part is drawn in a frame of its own: x runs from 0 to its length, its main surface lies over y > 0, and a lower,
faced terrace may lie over y < 0. It is turned and moved to its place only as its files are written.
"""
