"""What is measured: the statistic of observed data, and the information that a design plans for."""
