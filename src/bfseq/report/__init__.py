"""One document model, shown in a terminal, as HTML or as PDF; and the plots."""
