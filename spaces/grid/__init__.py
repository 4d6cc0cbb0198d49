"""The space in which people hold cells: the cells, their floor fields and the moves between them."""
