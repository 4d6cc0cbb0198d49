"""The tables of a scenario file. Here its text becomes geometry and arrays, once."""
