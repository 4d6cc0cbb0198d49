"""Search for a better design, and test on fresh seeds whether it is one."""
