"""The document model, and its rendering as terminal text, HTML and PDF."""
