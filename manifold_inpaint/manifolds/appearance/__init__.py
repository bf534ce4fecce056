"""How points appearance in a figure: colours and glyphs as plain arrays, with no plotting library."""
