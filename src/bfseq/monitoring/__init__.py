"""From observed data to a Bayes factor path and a decision, on the engine."""
