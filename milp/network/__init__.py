"""The network bound and the label search. docs/exact.md explains the method."""
