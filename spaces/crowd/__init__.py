"""People's rows, their neighbours, and free spots to put them on."""
