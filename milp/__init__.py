"""What proves: the Gomes Jr. model, the network bound and the label search. Use `psumaa.solve`."""
