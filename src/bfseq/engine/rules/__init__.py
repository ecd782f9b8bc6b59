"""Which evidence stops the study."""
