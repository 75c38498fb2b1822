"""MTConnect: a link to an agent, and an agent for the simulator."""
