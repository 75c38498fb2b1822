"""A simulated control. A move passes through these modules in turn:

- `sequence`: waits for the tool and the spindle, and the legs of a rapid that runs axis by axis;
- `track`: the moves as blocks, each with a distance along it, a feed and a corner tolerance;
- `bounds`: how fast the axes move and accelerate for each unit of that distance;
- `corners`: how much each corner is rounded;
- `segments`: a block divided into stretches, each with one speed limit and one law of acceleration;
- `lookahead` over those limits, then a `profile` of speed against time for each segment; `planner` redoes both for the
  operator;
- `simulator`: commands at each tick of the clock;
- `drives`: the jerk filter that `smoothing` sizes, servo lag and backlash.
"""

from controllers.sim.simulator import Simulator

__all__ = ["Simulator"]
