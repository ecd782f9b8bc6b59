"""What the prior makes of simulated data, by integrating likelihood times prior."""
