"""The methods of an experiment: how they are named, and which code they run."""
