"""The search around the network: the methods `exact` and `auto`, and enumeration."""
