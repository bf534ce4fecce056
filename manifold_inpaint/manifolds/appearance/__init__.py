"""How points look in a figure: colours and glyphs as plain arrays, with no plotting library."""
