"""What every kernel stands on: compiling, threads, random draws and plane geometry."""
