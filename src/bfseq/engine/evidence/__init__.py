"""What the prior makes of a statistic: a module for each likelihood."""
