"""Where work runs: the schedule, and the pools of local and remote workers."""
