"""Raw observations, their statistics and Bayes factors, and the decisions they lead to."""
