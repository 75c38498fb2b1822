"""Roughness: exact zones, and the bounds that say where they are needed.

`topography` gives the surface's height on any rays, with flute marks (`rays`, `flute_intersection`) or without.

One zone is a `survey`:

- `outlines` are profiles of the passes alone; `creases`, `marks` and `face` find their marks and edges;
- `form` finds their form;
- `ripples` finds rows of ridges that are marks though each looks like an edge;
- `locate` finds the zone's frame from those, and `profiles` and `patch` measure it by the rules of `metrology`.

The whole part is a `roughness_map`:

- `places` divides the surface;
- `cusps`, `chords`, `ripple_search` and `feed_marks` give the `bounds` of each place's marks;
- `settling` cuts zones where a bound comes near a limit.

`zones` holds both for a run, with the zones that `picking` chooses and those that the job names.
"""
