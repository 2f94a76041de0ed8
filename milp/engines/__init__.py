"""The means of proof that `exact` tries in turn."""
