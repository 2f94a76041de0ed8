"""What proves: the Gomes Jr. model, and the engines of `exact`. Use `psumaa.solve`."""
