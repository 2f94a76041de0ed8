"""Branching on the family that the machine serves, for instances with long changeovers."""
