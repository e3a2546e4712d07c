"""What everything else is built on: the keyed function, statistics, messages, range checks and safe display."""
