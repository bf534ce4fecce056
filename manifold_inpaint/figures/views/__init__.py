"""Which pixels a figure shows, and where on a panel each one lies."""
