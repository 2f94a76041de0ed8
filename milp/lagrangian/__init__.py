"""The Lagrangian relaxation of the rule that each job runs once: a cheapest path in a network."""
