"""Why a zone is as it is, and what to change. Each answer comes from cutting the zone again.

- `passes`: the passes that made the zone, and others that could have;
- `trial`: the zone cut with some of its causes made smaller;
- `advice`: the shares of the causes, and the search for a change that passes.
"""
