"""Where data come from. Each source gives checked pieces, its rows, or a table by age."""
