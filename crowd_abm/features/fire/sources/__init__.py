"""Where a fire comes from: typed in, FDS, CFAST, or a stored result. Nothing is written beside a user's files."""
