"""How people who know no way out look for one."""
