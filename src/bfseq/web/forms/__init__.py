"""The forms of the page, as plain data. Their fields, limits and help come from the declarations."""
